// Uniform and normal numbers, from the words of the counter-based stream.

fn words(purpose: u32, index: u32) -> vec4u {
    let counter = vec4u(settings.first_chain + chain, record.iteration, purpose, index);
    return threefry(settings.key, counter);
}

// Strictly between 0 and 1, with 23 bits.
fn uniform_of(word: u32) -> f32 {
    return f32(i32((word >> 8u) | 1u)) * 0x1p-24f;
}

fn uniforms(purpose: u32, index: u32) -> vec4f {
    let block = words(purpose, index);
    return vec4f(uniform_of(block.x), uniform_of(block.y), uniform_of(block.z), uniform_of(block.w));
}

// The sine and cosine of an angle within ±π/4, by Taylor series. The built-in ones may be off by 2⁻¹¹.
fn small_sin_cos(angle: f32) -> vec2f {
    let square = angle * angle;
    var sums = vec2f(1.0 / 362880.0, 1.0 / 40320.0);
    sums = sums * square - vec2f(1.0 / 5040.0, 1.0 / 720.0);
    sums = sums * square + vec2f(1.0 / 120.0, 1.0 / 24.0);
    sums = sums * square - vec2f(1.0 / 6.0, 1.0 / 2.0);
    return (sums * square + 1.0) * vec2f(angle, 1.0);
}

// Two independent standard normals, by Box and Muller. The top two bits of the second word choose
// a quadrant.
fn normal_pair(first: u32, second: u32) -> vec2f {
    let tail = (f32(i32(first >> 1u)) + 0.5) * 0x1p-31f;
    let radius = sqrt(abs(-2.0 * accurate_log(tail)));
    let circle = small_sin_cos((uniform_of(second << 2u) - 0.5) * 1.5707963267948966);
    let swapped = ((second >> 30u) & 1u) == 1u;
    return select(radius, -radius, (second >> 31u) == 1u) * select(circle.yx, circle, swapped);
}

// One quad of a vector of standard normals.
fn normals(purpose: u32, quad: u32) -> vec4f {
    let block = words(purpose, quad);
    let four = vec4f(normal_pair(block.x, block.y), normal_pair(block.z, block.w));
    return select(vec4f(), four, 4u * quad + vec4u(0, 1, 2, 3) < vec4u(DIMENSION));
}
