// A is lower triangular. `metric` holds its 4 × 4 blocks, packed row by row, each by columns.

fn factor_block(row: u32, column: u32) -> mat4x4f {
    let start = 4u * (row * (row + 1u) / 2u + column);
    return mat4x4f(metric[start], metric[start + 1u], metric[start + 2u], metric[start + 3u]);
}

fn find_force() {
    for (var i = member; i < QUADS; i += TEAM) {
        scratch[i] = proposal_gradient[i];
    }
    synchronise();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        var sum = vec4f();
        var row = quad;
        loop {
            sum += scratch[row] * factor_block(row, quad);
            row++;
            if row == QUADS { break; }
        }
        product[quad] = sum;
    }
    synchronise();
}

fn force(i: u32) -> vec4f {
    return product[i];
}

fn find_velocity() {
    for (var i = member; i < QUADS; i += TEAM) {
        scratch[i] = proposal_momentum[i];
    }
    synchronise();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        var sum = vec4f();
        var column = 0u;
        loop {
            sum += factor_block(quad, column) * scratch[column];
            column++;
            if column > quad { break; }
        }
        product[quad] = sum;
    }
    synchronise();
}

fn velocity(i: u32) -> vec4f {
    return product[i];
}
