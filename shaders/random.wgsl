// Counter-based random numbers: the same stream as `src/random.rs`.

// What a random number is for.
const MOMENTUM = 0u;
const REFRESH = 1u;
const DECISION = 2u;
const TREE = 3u;

// Threefry-4×32 with 13 rounds (Salmon et al. 2011).
fn threefry(key: vec4u, counter: vec4u) -> vec4u {
    let parity = 0x1BD11BDAu ^ key.x ^ key.y ^ key.z ^ key.w;
    var x = counter + key;
    x = two_rounds(two_rounds(x, vec4u(10, 26, 11, 21)), vec4u(13, 27, 23, 5));
    x += vec4u(key.yzw, parity + 1u);
    x = two_rounds(two_rounds(x, vec4u(6, 20, 17, 11)), vec4u(25, 10, 18, 20));
    x += vec4u(key.zw, parity, key.x + 2u);
    x = two_rounds(two_rounds(x, vec4u(10, 26, 11, 21)), vec4u(13, 27, 23, 5));
    x += vec4u(key.w, parity, key.x, key.y + 3u);
    return one_round(x, vec2u(6, 20));
}

// Mixes word 1 into word 0, and word 3 into word 2.
fn one_round(x: vec4u, rotations: vec2u) -> vec4u {
    let sums = x.xz + x.yw;
    let mixed = ((x.yw << rotations) | (x.yw >> (32u - rotations))) ^ sums;
    return vec4u(sums.x, mixed.x, sums.y, mixed.y);
}

fn two_rounds(x: vec4u, rotations: vec4u) -> vec4u {
    return one_round(one_round(x, rotations.xy).xwzy, rotations.zw).xwzy;
}
