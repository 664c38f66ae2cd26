use super::support::{
    close, compile, density_and_gradient, model, outputs, with_data, with_parameter,
};
use crate::ir::Op;
use crate::ir::lower::functions::GROUPS;
use crate::random::{Key, Purpose};

#[test]
fn bad_arguments_are_named_with_their_sizes() {
    for (expression, message) in [
        ("u + head(v, 2)", "(3) and the second (2) must match"),
        ("A - B", "(3 x 3) and the second (3 x 2)"),
        ("B * A", "left factor (2) and the rows of the right (3)"),
        ("dot_product(u, none)", "(3) and the second (0)"),
        ("inverse(B)", "3 x 2, but must be square"),
        ("A \\ head(u, 2)", "(3) and the rows of the dividend (2)"),
        ("head(u, 4)", "out of range"),
        ("tail(u, 4)", "out of range"),
        ("segment(u, 0, 1)", "out of range"),
        ("block(A, 2, 2, 1, 3)", "the indexes 2 to 4 are out of range: the size is 3"),
        ("col(B, 3)", "out of range"),
        ("one_hot_vector(2, 3)", "out of range"),
        ("csr_matrix_times_vector(1, 3, [1]', {4}, {1, 2}, u)", "out of range"),
        ("rep_vector(a, -1)", "-1, but must not be negative"),
        ("rep_matrix(a, 2000000000, 2000000000)", "limit"),
        ("to_matrix(u, 2, 2)", "(4) and the elements (3)"),
        ("mean(none)", "must not be empty"),
        ("cholesky_decompose(A)", "not symmetric"),
        ("cholesky_decompose(-S)", "not positive definite"),
        ("log_mix(b, a, a)", "must lie in [0, 1], but is 1.9"),
        ("gp_exp_quad_cov(x, a, -b)", "length scale must be positive"),
        ("gp_matern32_cov(points, a, {a, b})", "(3) and the length scales (2)"),
        ("hmm_marginal(A, S, p)", "not a valid row-stochastic matrix"),
        ("u * v", "does not apply to vector and vector"),
    ] {
        let error = compile(&with_data(expression)).err().expect(expression).to_string();
        assert!(error.contains(message), "{expression}: {error}");
    }
}

#[test]
fn arguments_outside_the_domain_reject_the_point() {
    for expression in [
        "cholesky_decompose(S)",
        "log_mix(a, b, b)",
        "matrix_exp(1e4 * A)",
        "gp_exp_quad_cov(x, a, b)",
    ] {
        let model = model(&with_parameter(expression));
        assert_eq!(model.plain_log_density(&[3.0]), f64::NEG_INFINITY, "{expression}");
    }
}

#[test]
fn log_sum_exp_has_finite_gradients_where_terms_vanish() {
    let minus_infinity = f64::NEG_INFINITY;
    for length in [2, 3, 5] {
        let text =
            format!("parameters {{ vector[{length}] x; }} model {{ target += log_sum_exp(x); }}");
        for finite in 0..=length {
            let point: Vec<_> =
                (0..length).map(|i| if i < finite { -3.5 } else { minus_infinity }).collect();
            let (value, gradient) = density_and_gradient(model(&text), &point);
            assert!(gradient.iter().all(|slope| slope.is_finite()));
            if finite == 0 {
                assert_eq!(value, minus_infinity);
                continue;
            }
            assert!(close(value, (finite as f64).ln() - 3.5, 1e-15));
            let share = |i| if i < finite { 1.0 / finite as f64 } else { 0.0 };
            assert!(gradient.iter().enumerate().all(|(i, &slope)| close(slope, share(i), 1e-15)));
        }
    }
}

#[test]
fn log_sum_exp_passes_nan_on() {
    for length in [2, 3] {
        let model = model(&format!(
            "parameters {{ vector[{length}] x; }} model {{ target += log_sum_exp(x); }}"
        ));
        for bad in 0..length {
            let point: Vec<_> =
                (0..length).map(|i| if i == bad { f64::NAN } else { 1.0 }).collect();
            assert!(model.plain_log_density(&point).is_nan());
        }
    }
}

#[test]
fn a_product_skips_the_zeros_of_an_unknown_triangle() {
    let graph =
        model("parameters { cholesky_factor_cov[6] L; vector[6] z; } model { target += L * z; }")
            .graph;
    let mut operands =
        graph.ids().filter(|&id| graph.op(id) == Op::Dot).flat_map(|id| graph.operands(id));
    assert!(operands.all(|operand| !operand.is(0.0)));
}

/// Rebuilds random matrices from their decompositions, with known and with unknown cells.
#[test]
fn decompositions_reproduce_their_matrices() {
    let residuals = "
        matrix[n, n] A = to_matrix(y, n, n);
        matrix[n, n] S = A + A';
        matrix[n, n] V = eigenvectors_sym(S);
        matrix[n, n] I = identity_matrix(n);
        target += max(abs(S * V - diag_post_multiply(V, eigenvalues_sym(S))));
        target += max(abs(crossprod(V) - I));
        target += max(abs(diag_post_multiply(svd_U(A), singular_values(A)) * svd_V(A)' - A));
        target += max(abs(qr_Q(A) * qr_R(A) - A)) + max(abs(A * (A \\ S) - S));
        target += max(abs(matrix_exp(A) * matrix_exp(-A) - I));";
    let mut stream = Key::from_seed(3).stream(0, 0, Purpose::TransformedData);
    for n in [1, 2, 3, 4, 7, 12] {
        let sizes = format!("transformed data {{ int n = {n}; }}");
        let unknown =
            model(&format!("{sizes} parameters {{ vector[n * n] y; }} model {{ {residuals} }}"));
        for _ in 0..10 {
            let y: Vec<_> = (0..n * n).map(|_| 2.0 * stream.uniform() - 1.0).collect();
            let known =
                model(&format!("{sizes} model {{ vector[n * n] y = {y:?}'; {residuals} }}"));
            for residual in [known.plain_log_density(&[]), unknown.plain_log_density(&y)] {
                assert!(residual.abs() < 1e-10, "{residual} at size {n}");
            }
        }
    }
}

#[test]
fn clustered_eigenvalues_keep_the_gradient_of_the_log_determinant() {
    let kernel = "add_diag(gp_exp_quad_cov(linspaced_array(12, 0, 1), a, b), 0.01 * a)";
    for matrix in [kernel, "add_diag(rep_matrix(a, 6, 6), b)", "add_diag(u * u', b)"] {
        let at =
            |expression: String| density_and_gradient(model(&with_parameter(&expression)), &[0.1]);
        let expected = at(format!("log_determinant_spd({matrix})"));
        for spectrum in ["eigenvalues_sym", "singular_values"] {
            let found = at(format!("sum(log({spectrum}({matrix})))"));
            let right = close(found.0, expected.0, 1e-10) && close(found.1[0], expected.1[0], 1e-8);
            assert!(right, "{spectrum}({matrix}): {found:?}, not {expected:?}");
        }
    }
}

#[test]
fn singular_matrices_have_determinant_zero_and_a_full_svd() {
    for text in [with_data, with_parameter].map(|program| program("determinant([[t, a], [t, b]])"))
    {
        let model = model(&text);
        assert_eq!(model.plain_log_density(&[0.0][..model.dimension()]), 0.0);
    }
    let residual = "max(abs(crossprod(svd_U(append_col(u, 0 * u))) - identity_matrix(2)))";
    assert!(model(&with_data(residual)).plain_log_density(&[]) < 1e-14);
}

#[test]
fn hidden_states_are_drawn_with_their_posterior_probabilities() {
    const DRAWS: usize = 4000;
    let model = model(
        "transformed data {
           matrix[3, 4] densities = [[0.1, -2, 1, 0], [-1, 0.5, 0.3, 1], [0, 0, -1, 0.2]];
           matrix[3, 3] moves = [[0.7, 0.2, 0.1], [0.1, 0.3, 0.6], [0.5, 0.1, 0.4]];
           vector[3] start = [0.2, 0.5, 0.3]';
         }
         generated quantities {
           array[4] int path = hmm_latent_rng(densities, moves, start);
           matrix[3, 4] chances = hmm_hidden_state_prob(densities, moves, start);
         }",
    );
    let mut stream = Key::from_seed(5).stream(0, 0, Purpose::TransformedData);
    let mut counts = [0.0; 12];
    for _ in 0..DRAWS {
        let uniforms: Vec<_> = (0..model.random_inputs).map(|_| stream.uniform()).collect();
        let values = model.graph.evaluate(&uniforms);
        (0..4).for_each(|time| {
            counts[4 * (values.get(model.outputs[time]) as usize - 1) + time] += 1.0
        });
    }
    for (count, &chance) in counts.iter().zip(&outputs(&model, &[])[4..]) {
        let error = (chance * (1.0 - chance) / DRAWS as f64).sqrt();
        assert!((count / DRAWS as f64 - chance).abs() < 4.0 * error);
    }
}

/// Every built-in, on random picks of empty, misshapen and ill-typed arguments.
#[test]
fn no_arguments_make_a_function_panic() {
    let pool: Vec<_> = "0; 1; 2; -1; t; t > 0; not_a_number(); [t, 1]'; [0.5, 0.5]'; [t, 2, 3]; \
        zeros_vector(0); [[t]]; [[2, t], [t, 3]]; [[1, 0], [0, 1]]; [[1, t, 3], [4, 5, 6]]; \
        [[1, 2], [0, 0], [not_a_number(), 1]]; rep_matrix(0, 0, 0); rep_matrix(0, 0, 2); \
        rep_matrix(0, 2, 0); {1, 2}; {t, 1}; rep_array(1, 0); {[t, 1]'}; {zeros_vector(0)}; (1, t)"
        .split("; ")
        .collect();
    let mut stream = Key::from_seed(11).stream(0, 0, Purpose::TransformedData);
    let mut accepted = 0;
    for builtin in GROUPS[1..].iter().flat_map(|group| group.builtins) {
        for trial in 0..pool.len() * 6 {
            let mut arguments = vec![pool[trial % pool.len()]];
            let more = [0, 1, 1, 2, 2, 3 + trial % 3][trial / pool.len()];
            arguments
                .extend((0..more).map(|_| pool[(stream.uniform() * pool.len() as f64) as usize]));
            let call = format!("{}({})", builtin.name, arguments.join(", "));
            let text = format!(
                "parameters {{ real t; }} generated quantities {{ int n = num_elements({call}); }}"
            );
            let outcome = std::panic::catch_unwind(|| compile(&text).is_ok());
            accepted += usize::from(outcome.unwrap_or_else(|_| panic!("{call} panics")));
        }
    }
    assert!(accepted > 1000, "only {accepted} calls were valid");
}

#[test]
fn no_two_built_ins_share_a_name() {
    let mut names: Vec<_> = crate::ir::lower::functions::names().collect();
    names.sort_unstable();
    let repeated: Vec<_> = names.windows(2).filter(|pair| pair[0] == pair[1]).collect();
    assert!(repeated.is_empty(), "{repeated:?}");
}
