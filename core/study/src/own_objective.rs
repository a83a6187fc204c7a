//! A twin with the caller's objective in place of its plugin's.

use graytwin_abi::{
    Breadth, Description, Error, Evaluation, Field, Model, Query, Result, Scheme, Sensitivity, Solution, Twin,
};

/// From a twin's solution to the objective, and its derivatives by some of the fields.
pub type Objective<'a> = &'a (dyn Fn(Solution) -> Result<(f64, Vec<Field>)> + Sync);

pub struct OwnObjective<'a> {
    twin: &'a dyn Twin,
    objective: Objective<'a>,
    description: Description,
}

impl<'a> OwnObjective<'a> {
    pub fn new(twin: &'a dyn Twin, objective: Objective<'a>) -> Self {
        let mut description = twin.description().clone();
        (description.objective, description.objective_unit) = ("the caller's own".into(), String::new());
        Self { twin, objective, description }
    }

    /// The objective, and the query for its adjoint.
    fn measure(&self, model: &Model, query: &Query) -> Result<(f64, Query)> {
        let solution = if query.anchored {
            // Only the adjoint shows the solution of a twin that is put back on the data.
            let mut detailed = Query::default();
            (detailed.anchored, detailed.details) = (true, true);
            self.twin
                .adjoint(model, &detailed)?
                .solution
                .ok_or_else(|| Error::internal("the plugin gives no solution"))?
        } else {
            self.twin.simulate(model)?.0
        };
        let (value, by_fields) = (self.objective)(solution)?;
        if by_fields.is_empty() {
            return Err(Error::config("objective", "gives no derivative by any field"));
        }
        let mut query = query.clone();
        query.by_fields = by_fields;
        Ok((value, query))
    }
}

impl Twin for OwnObjective<'_> {
    fn description(&self) -> &Description {
        &self.description
    }

    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        self.twin.schemes(model, breadth)
    }

    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation> {
        let mut evaluation = self.twin.evaluate(model, query)?;
        if query.loss.is_none() {
            evaluation.objective = self.measure(model, query)?.0;
        }
        Ok(evaluation)
    }

    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        if query.loss.is_some() {
            return self.twin.adjoint(model, query);
        }
        let (value, query) = self.measure(model, query)?;
        let mut sensitivity = self.twin.adjoint(model, &query)?;
        if !sensitivity.is_by_fields {
            return Err(Error::config(
                "plugin",
                "its library takes no objective but its own; rebuild it with this sdk",
            ));
        }
        sensitivity.value = value;
        Ok(sensitivity)
    }

    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        let solution = self.twin.simulate(model)?.0;
        let value = (self.objective)(solution.clone())?.0;
        Ok((solution, value))
    }
}
