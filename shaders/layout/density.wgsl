// The entry point for a part of a staged density. The generated code supplies `run_part`.

// Bound as single numbers here, because invocations may write different parts of one quad.
@group(0) @binding(2) var<storage, read_write> vectors: array<f32>;
@group(0) @binding(9) var<storage, read> plan: array<u32>;

fn number_at(vector: u32, slot: u32) -> u32 {
    return 4u * at(vector, slot / 4u) + slot % 4u;
}

// Rows of one kernel's table. The first starts at quad `cell` of `tables`.
struct Rows {
    first: u32,
    count: u32,
    // 1, or −1 as it wraps.
    direction: u32,
    cell: u32,
}

// A step of the plan is five words: which routine it runs, and its rows.
fn planned_routine(number: u32) -> u32 {
    let last = settings.plan_length - 1u;
    return select(plan[settings.plan_start + 5u * min(number, last)], 0xffffffffu, number > last);
}

fn planned_rows(number: u32) -> Rows {
    let start = settings.plan_start + 5u * number;
    return Rows(plan[start + 1u], plan[start + 2u], plan[start + 3u], plan[start + 4u]);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) invocation: u32) {
    read_settings(group);
    chain = group.x * WORKGROUP + invocation;
    if chain >= settings.chains { return; }
    if group.y == 0u {
        records[chain].dispatches += 1u;
    }
    if records[chain].waiting != 0u {
        run_part(group.y);
    }
    check_that_loops_still_run();
}
