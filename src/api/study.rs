//! Studies: many replicates, summarised and set beside the limit.
