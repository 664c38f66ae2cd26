mod arviz;
mod awkward_draws;
mod calibration;
mod chains;
