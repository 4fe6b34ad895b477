//! Positions in the rate-graph's lists.

use crate::space::id_type;

id_type! {
    /// One of the graph's `states`.
    StateId
}

id_type! {
    /// One of the graph's `parameters`.
    ParameterId
}

id_type! {
    /// One of the graph's `maps`.
    MapId
}

id_type! {
    /// One of the graph's `kernels`.
    KernelId
}

id_type! {
    /// One of the graph's kernel `sums`.
    SumId
}

id_type! {
    /// One of the graph's `trait_names`. Several states may have a trait of that name.
    TraitId
}

id_type! {
    /// One of the graph's `transitions`.
    TransitionId
}
