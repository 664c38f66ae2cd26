//! One suite that every back end must pass. The tests run it on each, and `manychain devices
//! --check` on the user's GPU.
//!
//! A check tells its [`Trial`] what it found and what it expected, and goes on after a mismatch. It
//! returns an error only if the back end does.

mod bookkeeping;
mod boundaries;
mod densities;
mod estimate;
pub mod fixtures;
mod functions;
mod invariance;
mod known_values;
mod layouts;
pub mod shaders;
pub mod shapes;
mod subject;
mod target;
#[cfg(test)]
mod tests;
mod trajectories;
mod trial;

pub use subject::Subject;
pub use trial::{Check, Comparison, Findings};

macro_rules! suite {
    (
        every { $($file:ident::$check:ident,)* }
        gpu { $($gpu_file:ident::$gpu_check:ident,)* }
    ) => {
        /// All that a GPU must pass.
        pub const CHECKS: &[Check] =
            &[$(suite!(@check $file::$check),)* $(suite!(@check $gpu_file::$gpu_check),)*];
        suite!(@tests reference, Subject::reference(), $($file::$check)*);
        suite!(@tests cpu_f32, Subject::cpu_f32(), $($file::$check)*);
        suite!(@tests cpu_f64, Subject::cpu_f64(), $($file::$check)*);
        suite!(@tests gpu, tests::gpu(), $($file::$check)* $($gpu_file::$gpu_check)*);
    };
    (@check $file:ident::$check:ident) => {
        Check { name: concat!(stringify!($file), "/", stringify!($check)), body: $file::$check }
    };
    (@tests $module:ident, $subject:expr, $($file:ident::$check:ident)*) => {
        #[cfg(test)]
        mod $module {
            use super::*;
            $(#[test]
            fn $check() {
                tests::assert_passes(&suite!(@check $file::$check), &$subject);
            })*
        }
    };
}

suite! {
    every {
        trajectories::gradients_match_finite_differences,
        trajectories::leapfrog_follows_the_published_gaussian_trajectory,
        trajectories::leapfrog_is_stable_up_to_twice_the_least_sd,
        trajectories::leapfrog_follows_the_double_well_trajectories,
        trajectories::leapfrog_is_reversible_and_preserves_volume,
        known_values::hmc_and_the_random_walk_accept_as_known_in_100_dimensions,
        known_values::hmc_accepts_as_known_in_10_dimensions_at_three_windows,
        known_values::hmc_and_the_random_walk_accept_as_known_at_correlation_98,
        known_values::langevin_samplers_have_their_known_variance_and_acceptance,
        invariance::exact_methods_leave_the_target_invariant_under_every_metric,
        invariance::a_method_without_an_accept_test_fails_the_invariance_check,
        boundaries::mala_accepts_as_known_between_hard_boundaries,
        boundaries::the_random_walk_accepts_as_known_on_a_beta_and_a_dirichlet,
        boundaries::exact_methods_leave_a_bounded_target_invariant,
        boundaries::a_truncated_proposal_stays_in_range_and_pays_for_its_normalisers,
        boundaries::leaving_the_range_is_a_rejection_but_no_divergence,
        boundaries::truncated_proposals_and_their_ratios_are_those_of_the_reference,
        bookkeeping::a_window_of_one_state_is_plain_hmc,
        bookkeeping::a_rejected_proposal_repeats_the_state,
        bookkeeping::a_nan_chain_rejects_and_leaves_the_others_alone,
        bookkeeping::draws_depend_on_neither_batching_nor_the_number_of_chains,
        bookkeeping::proposing_and_settling_is_the_same_as_advancing,
    }
    gpu {
        functions::operations_keep_their_relative_accuracy_and_their_edges,
        functions::constants_beyond_f32_and_expressions_that_overflow_still_compile,
        functions::special_functions_match_f64_to_single_precision,
        densities::loops_match_the_reference_when_fused,
        densities::loops_match_the_reference_in_parts_slices_and_pages,
        densities::a_short_loop_over_a_prior_leaves_the_vectors_in_registers,
        densities::loops_longer_than_some_drivers_allow_give_the_right_answer,
        densities::a_loop_that_the_driver_cuts_short_is_an_error_and_never_a_wrong_answer,
        layouts::fused_transitions_in_registers_match_the_reference,
        layouts::fused_transitions_in_storage_match_the_reference,
        layouts::staged_transitions_match_the_reference,
        layouts::transitions_by_a_team_match_the_reference,
        layouts::a_vector_too_long_for_one_invocation_goes_to_a_team,
        layouts::a_host_accept_test_sees_and_settles_the_same_proposals,
        layouts::invalid_chains_diverge_as_in_the_reference,
        layouts::any_number_of_chains_matches_the_reference,
        layouts::a_trajectory_longer_than_some_drivers_allow_gives_the_right_answer,
    }
}
