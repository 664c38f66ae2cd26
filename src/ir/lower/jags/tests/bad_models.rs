//! Each bad model gets the message in the snapshot.

use super::support::try_lower;

const DATA: &str = r#"{"y": [1, 2.5, null], "x": [1, null], "M": [[1, 2], [3, 4]], "count": 2}"#;

/// The insides of model blocks. A `|` stands for a new line.
const MODELS: &str = "a ~ dnorm(b, 1) | b <- 2 * c | c ~ dnorm(a, 1)
    a <- a + 1
    for (i in 1:3) { y[i] ~ dnorm(mean(y[1:2]), 1) }
    for (i in 1:20) { a[i] <- a[i + 1] } | a[21] <- a[1]
    for (i in 1:n[1]) { n[i] <- 1 }
    a ~ dnorm(0, 1) | a ~ dnorm(1, 1)
    a[1:2] <- c(1, 2) | a[2] ~ dnorm(0, 1)
    for (i in 1:2) { a ~ dnorm(0, 1) }
    count <- 3
    a ~ dnorm(cuont, 1)
    a ~ dnorm(x[2], 1)
    a[2] <- 1 | b <- a[1]
    for (i in 1:3) { a[i] <- x[2 * i - 1] }
    y[4] ~ dnorm(0, 1)
    a[0] <- 1
    a <- x[1.5]
    a <- M[1]
    a[1] <- 1 | a[2, 2] <- 1
    n ~ dpois(3) | for (i in 1:n) { a[i] <- 1 }
    n ~ dcat(c(1, 1)) | a[n] <- 1
    z ~ dbern(0.5) | a <- x[z + 5]
    a <- b | b <- a
    a[1:3] <- c(1, 2)
    a <- c(1, 2) + c(1, 2, 3)
    a <- M %*% c(1, 2, 3)
    a[1:2] ~ dnorm(0, 1)
    a ~ dnorm(c(0, 1), 1)
    a ~ dnrom(0, 1)
    a <- ilgoit(1)
    a ~ dnorm(0)
    a <- log(1, 2)
    a ~ dsum(1, 2)
    a <- qgamma(0.5, 1, 1)
    a ~ dnorm(0, -1)
    a ~ dunif(2, 1)
    a ~ dcat(c(0, 0))
    a <- log(-1)
    for (i in 1:3) { y[i] ~ dpois(1) }
    count ~ dbern(0.5)
    count ~ dpois(0)
    count ~ dnorm(0, 1) T(3, )
    a ~ dgamma(1, 1) T(, -1)
    a[1:2] ~ ddirch(c(1, 1)) T(0, )
    x ~ ddirch(c(1, 1))
    M[1, ] ~ dmulti(c(1, 1), 4)
    a[1:2] ~ dmnorm(c(0, 0), M)
    count ~ dinterval(1, c(3, 4))
    count ~ dinterval(1, 3)
    a[1e7, 1e7] <- 1
    for (i in 1:1e12) { a[i] <- 1 }
    for (i in 1:2) { i <- 1 }
    sqrt(a) <- 1
    if (1) a <- 1
    a <- 1 < 2 < 3
    a <- (1 + ) | b <- 2
    a <- 1 $
    a <- 1 /* open
    alpha <- 1 #monitor# alhpa";

#[test]
fn bad_models_get_their_messages() {
    let message = |body: &str| {
        let text = format!("model {{\n{}\n}}", body.trim().replace(" | ", "\n"));
        try_lower(&text, DATA).err().unwrap_or_else(|| panic!("{body} was accepted")).to_string()
    };
    insta::assert_snapshot!(MODELS.lines().map(message).collect::<Vec<_>>().join("\n\n"));
}

#[test]
fn a_declaration_must_agree_with_the_data() {
    let error = try_lower("var M[2, 3];\nmodel { }", DATA).err().unwrap().to_string();
    assert!(
        error.starts_with("model.jags:1:5: `M` has the wrong size: it is of size 2 x 2"),
        "{error}"
    );
}
