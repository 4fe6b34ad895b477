//! Changing the parts of an expression.

use crate::expr::{Expr, Function, Variable};

impl<V: Variable> Expr<V> {
    /// The same node over other operands or arguments.
    pub fn with_children(&self, children: Vec<Self>) -> Self {
        match self {
            Self::Call(op, _) => Self::Call(*op, children.into()),
            Self::Apply(function, _) => Self::Apply(function.clone(), children.into()),
            Self::Interpolate(curve, _) => Self::Interpolate(curve.clone(), children[0].clone().into()),
            Self::Number(_) | Self::Var(_) | Self::Arg(_) => self.clone(),
        }
    }

    /// Rewrites every node, children first. The bodies of named functions are left alone.
    pub fn rewritten(&self, rewrite: &mut dyn FnMut(Self) -> Self) -> Self {
        let children = self.children().iter().map(|child| child.rewritten(rewrite)).collect();
        rewrite(self.with_children(children))
    }

    /// Writes out the named functions that read a chosen variable, themselves or through their arguments.
    pub fn opened(&self, chosen: &dyn Fn(&V) -> bool) -> Self {
        self.rewritten(&mut |node| match &node {
            Self::Apply(function, arguments) if node.reads(chosen) => function.applied(arguments).opened(chosen),
            _ => node,
        })
    }
}

impl<V: Variable> Function<V> {
    /// The body at some arguments. The functions that it applies keep their names.
    pub fn applied(&self, arguments: &[Expr<V>]) -> Expr<V> {
        self.body.rewritten(&mut |node| if let Expr::Arg(index) = node { arguments[index].clone() } else { node })
    }
}
