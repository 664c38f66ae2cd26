//! What `--help` ends with.

pub const OVERALL: &str = "\
Examples:
  manychain sample eight_schools
  manychain sample model.stan --data data.json --output run
  manychain report run

`manychain COMMAND --help` has each command's flags and examples.
Exit codes: 0 ran, 1 failed at run time, 2 bad input, 3 not converged under --strict, 130 interrupted.";

pub const SAMPLE: &str = "\
Examples:
  manychain sample eight_schools                           # tunes and sizes itself
  manychain sample model.stan --data data.csv --output run # keeps the draws
  manychain sample model.jags --data data.R --sampler gibbs
  manychain sample gauss100 --chains 4096 --backend gpu --seed 1 --json
  manychain sample gauss2 --sampler hmc --step-size 0.18 --steps 20 --metric unit";

pub const SUMMARY: &str = "\
Examples:
  manychain summary run
  manychain summary run --variables mu,tau --median --hdi 0.9
  manychain summary run --variables mu --above 0 --rope -0.1,0.1 --json";

pub const REPORT: &str = "\
Examples:
  manychain report run # writes run/report.html
  manychain report run --variables mu,tau --output page.html";

pub const EXPORT: &str = "\
Examples:
  manychain export run --output draws.csv
  manychain export run --format stan-csv # one file a chain, in run/stan-csv";

pub const RESUME: &str = "\
Examples:
  manychain resume run               # after Ctrl-C or a crash
  manychain resume run --draws 2000  # a longer run
  manychain resume run --backend cpu # after the GPU was lost";

pub const EVIDENCE: &str = "\
Examples:
  manychain evidence model.stan --data data.json
  manychain evidence gauss2 --method grid --json";

pub const SCALE: &str = "\
Examples:
  manychain scale eight_schools --chains 4..256 --plot chains.html
  manychain scale gauss100 --chains 1024..65536 --device 0 --device all
  manychain scale model.stan --data data.csv --size N=100..6400 --chains 64 --sampler chees,nuts";

pub const DENSITY: &str = "\
Examples:
  manychain density gauss2 --at points.json # which holds [[0.5, 1.0], [0.0, -2.0]]
  manychain density model.stan --data data.json --at points.json --backend gpu";

pub const TRAJECTORY: &str = "\
Examples:
  manychain trajectory gauss2 --position -1.5,-1.55 --momentum -1,1 --step-size 0.25 --steps 25
  manychain trajectory double_well --position 1 --momentum 3 --step-size 0.1 --steps 200 --format svg";

pub const CHECK: &str = "\
Examples:
  manychain check model.stan                 # syntax and names
  manychain check model.stan --data data.csv # sizes, indices and bounds too
  manychain check gauss2 --emit wgsl";

pub const DEVICES: &str = "\
Examples:
  manychain devices
  manychain devices --check                     # every check, on the best adapter
  manychain devices --check --device all --json
  manychain devices --check layouts special     # the checks with these in their names";

pub const COMPLETIONS: &str = "\
Examples:
  manychain completions bash > ~/.local/share/bash-completion/completions/manychain
  manychain completions zsh > ~/.zfunc/_manychain # a folder on $fpath
  manychain completions fish > ~/.config/fish/completions/manychain.fish";
