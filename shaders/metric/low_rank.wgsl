// A = diag(scale) (I + Σₖ stretchₖ uₖ uₖᵀ). `metric` holds the scale, and then each direction uₖ
// followed by a quad with its stretch.

fn stretch_along() {
    for (var direction = 0u; direction < settings.rank; direction++) {
        let start = QUADS + direction * (QUADS + 1u);
        var sums = vec4f();
        for (var i = member; i < QUADS; i += TEAM) {
            sums += metric[start + i] * product[i];
        }
        let amount = total(sums) * metric[start + QUADS].x;
        for (var i = member; i < QUADS; i += TEAM) {
            product[i] += amount * metric[start + i];
        }
    }
}

fn find_force() {
    for (var i = member; i < QUADS; i += TEAM) {
        product[i] = metric[i] * proposal_gradient[i];
    }
    stretch_along();
}

fn force(i: u32) -> vec4f {
    return product[i];
}

fn find_velocity() {
    for (var i = member; i < QUADS; i += TEAM) {
        product[i] = proposal_momentum[i];
    }
    stretch_along();
}

fn velocity(i: u32) -> vec4f {
    return metric[i] * product[i];
}
