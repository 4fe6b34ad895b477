//! The rate-graph written out.

use super::Graph;

impl Graph {
    pub fn overview(&self) -> String {
        String::new()
    }
    pub fn to_text(&self) -> String {
        String::new()
    }
    pub fn to_dot(&self) -> String {
        String::new()
    }
    pub fn to_json(&self) -> String {
        String::new()
    }
}
