//! One formula in each style and dialect, and text that must not be taken for markup.

use super::*;
use crate::expr::{Expr, Op};

fn sample() -> Expr<&'static str> {
    let beta = || Expr::Var("beta");
    let r = || Expr::Var("r_min");
    let k = || Expr::Var("k1");
    -(beta() * r().pow(2.0)) + (k() - Expr::Number(2e-7)) / (beta() * Expr::call(Op::Less, [r(), k()]))
}

#[test]
fn one_formula_in_each_style() {
    let math = sample().math(|&name| Math::name(name));
    assert_eq!(math.set(Style::Text), "−β r_min² + (k₁ − 2×10⁻⁷) / (β 𝟙[r_min < k₁])");
    assert_eq!(
        math.set(Style::Latex),
        r"-\beta \, r_{\mathit{min}}^{2} + \frac{k_{1} - 2 \times 10^{-7}}{\beta \, \mathbf{1}[r_{\mathit{min}} < k_{1}]}"
    );
    let mathml = math.set(Style::MathMl);
    assert_eq!(
        roxmltree::Document::parse(&mathml).unwrap().descendants().filter(|n| n.has_tag_name("msub")).count(),
        4
    );
}

#[test]
fn one_formula_in_each_dialect() {
    let code = |dialect| sample().code(dialect, |&name| name.into());
    assert_eq!(code(Dialect::Eco), "-beta * r_min^2 + (k1 - 2e-7) / (beta * (r_min < k1))");
    assert_eq!(code(Dialect::Python), "-beta * r_min**2.0 + (k1 - 2e-7) / (beta * (1.0 * (r_min < k1)))");
    assert!(Dialect::R.helper(Op::Erf).is_some() && Dialect::Python.helper(Op::Erf).is_none());
}

#[test]
fn text_stays_text() {
    let mut document = Document::default();
    document.paragraph([Inline::from("<b> \\input{x} 5%"), Math::name("草_$").into()]);
    assert!(document.set(Style::MathMl).starts_with("<p>&lt;b&gt; "));
    assert!(document.set(Style::Latex).contains(r"\textbackslash{}input\{x\} 5\%$\text{{[U+8349]}}_{\text{\$}}$"));
    assert_eq!(comment("a\nimport os"), "# a import os");
}

#[test]
fn identifiers_never_clash() {
    let mut python = Identifiers::new(Dialect::Python, &["t"]);
    assert_eq!(["lambda", "β", "beta", "t"].map(|name| python.fresh(name)), ["lambda_", "beta", "beta_", "t_"]);
    let mut xpp = Identifiers::new(Dialect::Xpp, &[]);
    let names = ["T", "s", "S", "recovery_rate", "recovery_time"].map(|name| xpp.fresh(name));
    assert_eq!(names, ["T_", "s", "S_", "recovery_", "recover_2"]);
}
