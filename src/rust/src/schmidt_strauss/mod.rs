//! The Schmidt-Strauss models of Honoré, Hu, Kyriazidou and Weidner (2023).
//!
//! A state is `2 * y1 + y2`.

pub mod appendix;
pub mod averages;
pub mod count;
pub mod curvature;
pub mod design;
pub mod dynamic_fixed;
pub mod effects;
pub mod forecast;
pub mod measures;
pub mod mixture;
pub mod moments;
pub mod noise;
pub mod owners;
pub mod paths;
pub mod pooled;
pub mod random;
pub mod ridge;
pub mod runs;
pub mod spells;
pub mod static_fixed;
pub mod totals;
pub mod triangle;
pub mod window;
