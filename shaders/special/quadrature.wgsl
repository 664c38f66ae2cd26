// Gauss–Legendre quadrature, for integrands that look like part of a normal or exponential curve.

const QUADRATURE_ORDER: u32 = 16u;
// An integrand may be cut off where it has fallen by e to this power.
const QUADRATURE_CUTOFF: f32 = 17.0;

// A point of [0, 1] and its weight. The rule is symmetric.
fn quadrature_point(index: u32) -> vec2f {
    var rule = array(
        vec2f(0.0052995325, 0.0135762297), vec2f(0.0277124885, 0.031126762),
        vec2f(0.0671843988, 0.0475792558), vec2f(0.122297796, 0.0623144856),
        vec2f(0.191061878, 0.0747979944), vec2f(0.270991611, 0.0845782597),
        vec2f(0.359198225, 0.0913017075), vec2f(0.452493745, 0.0947253052),
    );
    let point = rule[index % 8u];
    return vec2(select(point.x, 1.0 - point.x, index >= 8u), point.y);
}
