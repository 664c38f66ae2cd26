// After a loop whose rows were spread over invocations: adds up their shares of one sum.
//
// The plan has four words for each sum: whether it is an output, its slot, and the range of the
// plan that lists the work slots of its shares.

const SHARES_PER_BLOCK = 32u;

fn run_part(sum: u32) {
    let start = settings.plan_start + 4u * sum;
    let end = plan[start + 3u];
    var next = plan[start + 2u];
    var total = 0.0;
    loop {
        let block_end = min(next + SHARES_PER_BLOCK, end);
        var block = 0.0;
        loop {
            block += work[work_at(plan[next])];
            next++;
            if next >= block_end { break; }
        }
        total += block;
        if next >= end { break; }
    }
    if plan[start] != 0u {
        vectors[number_at(PROPOSAL_GRADIENT, plan[start + 1u])] += total;
    } else {
        work[work_at(plan[start + 1u])] += total;
    }
}
