//! Exact solutions. Each is written once, as a metric and a fluid, and is examined before a run relies on it.

mod coordinates;
mod departures;
mod einstein;
mod flaws;
mod flrw;
mod formula;
mod lcdm;
mod ltb;
mod offer;
mod probe;
mod szekeres;

use cereus_interfaces::definitions::{self, COORDINATES};
pub use departures::follows_exact_solution;

/// All values of two spacetime indices.
fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..16).map(|n| (n / 4, n % 4))
}

fn matrix<T>(element: impl Fn(usize, usize) -> T) -> [[T; 4]; 4] {
    std::array::from_fn(|mu| std::array::from_fn(|nu| element(mu, nu)))
}
