//! The probability of some cells given others, with its derivatives by the slots.
//!
//! Cells are added in logarithms, so a condition may be as improbable as it likes.

use super::cell::{Cell, Sorting, Terms, RHO};
use crate::failure::Fallible;
use crate::quantity::chances::{fill, Columns};
use crate::quantity::model::{Call, Model};

/// A cell, and where its slots are among all the slots.
pub struct Placed {
    pub sorting: Sorting,
    pub sign: f64,
    pub slots: Vec<i32>,
}

/// What is wanted of a row.
pub struct Plan {
    pub cells: Vec<Placed>,
    /// For each output, the places of the event's cells and of the condition's, if there is one.
    pub ratios: Vec<[Vec<i32>; 2]>,
}

/// Its arguments are the slots, of which the first `sloped` have derivatives, and then each row's plan.
pub struct Ratios {
    pub plans: Vec<Plan>,
    pub sloped: usize,
}

impl Model for Ratios {
    fn outputs(&self) -> usize {
        self.plans[0].ratios.len()
    }

    fn chances(&self, call: &Call) -> Fallible<Columns> {
        let (plans, (chosen, slots)) =
            (&self.plans, call.arguments.split_last().expect("there is a plan"));
        fill(
            call.cases,
            call.extent(self.outputs(), self.sloped),
            512,
            call.workers,
            |rows, sheet| {
                let (mut prepared, mut own): (Vec<Vec<_>>, _) =
                    (plans.iter().map(|_| Vec::new()).collect(), Vec::new());
                for row in rows {
                    let (plan, cells) =
                        (&plans[chosen.at(row) as usize], &mut prepared[chosen.at(row) as usize]);
                    for (place, placed) in plan.cells.iter().enumerate() {
                        own.clear();
                        own.extend(placed.slots.iter().map(|&slot| slots[slot as usize].at(row)));
                        if place == cells.len() {
                            cells.push((
                                Cell::new(placed.sorting, own[RHO], own.len()),
                                Terms::new(own.len()),
                            ));
                        }
                        let (cell, terms) = &mut cells[place];
                        cell.evaluate(placed.sign, &own, false, terms);
                    }
                    for (output, ratio) in
                        plan.ratios.iter().enumerate().filter(|(_, ratio)| !ratio[0].is_empty())
                    {
                        let log_total = |places: &Vec<i32>| {
                            let logs = || places.iter().map(|&place| cells[place as usize].1.value);
                            match logs().reduce(f64::max) {
                                Some(top) if places.len() > 1 => {
                                    top + logs().map(|log| (log - top).exp()).sum::<f64>().ln()
                                }
                                top => top.unwrap_or(0.0),
                            }
                        };
                        let (totals, out) =
                            (ratio.each_ref().map(log_total), sheet.at(row, output));
                        out[0] = (totals[0] - totals[1]).exp().min(1.0);
                        for ((places, total), sign) in
                            ratio.iter().zip(totals).zip([1.0, -1.0]).filter(|_| call.slopes)
                        {
                            for place in places.iter().map(|&place| place as usize) {
                                let terms = &cells[place].1;
                                let share = sign * out[0] * (terms.value - total).exp();
                                for (&slot, slope) in
                                    plan.cells[place].slots.iter().zip(&terms.gradient)
                                {
                                    if let Some(out) = out.get_mut(1 + slot as usize) {
                                        *out += share * slope;
                                    }
                                }
                            }
                        }
                    }
                }
                Ok(())
            },
        )
    }
}
