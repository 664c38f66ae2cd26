//! One suite that every back end must pass. The GPU's copy needs an adapter, and fails without one.

mod bookkeeping;
mod boundaries;
mod invariance;
mod known_values;
mod subject;
mod target;
mod trajectories;

use subject::Subject;

macro_rules! suite {
    ($($file:ident::$test:ident,)*) => {
        suite!(reference, Reference, $($file::$test)*);
        suite!(cpu_f32, CpuF32, $($file::$test)*);
        suite!(cpu_f64, CpuF64, $($file::$test)*);
        suite!(gpu, Gpu, $($file::$test)*);
    };
    ($module:ident, $subject:ident, $($file:ident::$test:ident)*) => {
        mod $module {
            $(#[test]
            fn $test() {
                super::$file::$test(super::Subject::$subject);
            })*
        }
    };
}

suite! {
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
