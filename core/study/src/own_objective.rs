//! A twin with the caller's objective in place of its plugin's.

use graytwin_abi::{
    Block, Breadth, Description, Error, ErrorKind, Evaluation, Field, Model, Place, Query, Result, Scheme, Sensitivity,
    Solution, Twin,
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

    /// The twin's solution as the query wants it.
    fn solution(&self, model: &Model, query: &Query) -> Result<Solution> {
        if !query.anchored {
            match self.twin.simulate(model) {
                Err(error) if error.kind == ErrorKind::Diverged && query.tolerates_unsolved => {}
                outcome => return Ok(outcome?.0),
            }
        }
        // Only the adjoint shows the solution of a twin that is put back on the data, or that leaves steps unsolved.
        let mut detailed = Query::default();
        (detailed.anchored, detailed.tolerates_unsolved) = (query.anchored, query.tolerates_unsolved);
        detailed.details = true;
        self.twin.adjoint(model, &detailed)?.solution.ok_or_else(|| Error::internal("the plugin gives no solution"))
    }

    /// The objective, and the query for its adjoint. A loss has no objective, and its query stays.
    fn measure(&self, model: &Model, query: &Query) -> Result<(Option<f64>, Query)> {
        if query.loss.is_some() {
            return Ok((None, query.clone()));
        }
        let (value, by_fields) = (self.objective)(self.solution(model, query)?)?;
        if by_fields.is_empty() {
            return Err(Error::config("objective", "gives no derivative by any field"));
        }
        let mut query = query.clone();
        query.by_fields = by_fields;
        Ok((Some(value), query))
    }
}

fn with_value(mut sensitivity: Sensitivity, value: Option<f64>) -> Result<Sensitivity> {
    if value.is_some() && !sensitivity.is_by_fields {
        return Err(Error::config("plugin", "its library takes no objective but its own; rebuild it with this sdk"));
    }
    sensitivity.value = value.unwrap_or(sensitivity.value);
    Ok(sensitivity)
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
        evaluation.objective = self.measure(model, query)?.0.unwrap_or(evaluation.objective);
        Ok(evaluation)
    }

    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        let (value, query) = self.measure(model, query)?;
        with_value(self.twin.adjoint(model, &query)?, value)
    }

    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        let mut passed_on = Vec::new();
        let measure = |(model, query): &(Model, Query)| {
            let (value, query) = self.measure(model, query)?;
            passed_on.push((model.clone(), query));
            Ok(value)
        };
        let values: Vec<Result<Option<f64>>> = jobs.iter().map(measure).collect();
        let mut answers = self.twin.adjoints(&passed_on).into_iter();
        let mut next = || answers.next().unwrap_or_else(|| Err(Error::internal("the plugin left out an adjoint")));
        values.into_iter().map(|value| value.and_then(|value| with_value(next()?, value))).collect()
    }

    fn locate(&self, block: &Block, rows: &[usize]) -> Result<Option<Place>> {
        self.twin.locate(block, rows)
    }

    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        let solution = self.twin.simulate(model)?.0;
        let value = (self.objective)(solution.clone())?.0;
        Ok((solution, value))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    /// It always leaves a step unsolved, and notes how many adjoints come together.
    #[derive(Default)]
    struct Stiff(Description, Mutex<Vec<usize>>);

    impl Twin for Stiff {
        fn description(&self) -> &Description {
            &self.0
        }

        fn schemes(&self, _: &Model, _: Breadth) -> Result<Vec<Scheme>> {
            unreachable!()
        }

        fn evaluate(&self, _: &Model, _: &Query) -> Result<Evaluation> {
            unreachable!()
        }

        fn adjoint(&self, _: &Model, query: &Query) -> Result<Sensitivity> {
            let mut found = Sensitivity::default();
            (found.solution, found.is_by_fields) = (Some(Solution::default()), !query.by_fields.is_empty());
            found.work.unsolved_steps = 1;
            query.tolerates_unsolved.then_some(found).ok_or_else(|| Error::diverged("unsolved"))
        }

        fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
            self.1.lock().unwrap().push(jobs.len());
            jobs.iter().map(|(model, query)| self.adjoint(model, query)).collect()
        }

        fn simulate(&self, _: &Model) -> Result<(Solution, f64)> {
            Err(Error::diverged("unsolved"))
        }
    }

    #[test]
    fn it_bears_with_unsolved_steps_and_shares_work_as_the_twin_does() {
        let (twin, objective) = (Stiff::default(), |_| Ok((7.0, vec![Field::default()])));
        let jobs = [(false, true), (false, false), (true, true)].map(|flags| {
            let mut query = Query::default();
            (query.anchored, query.tolerates_unsolved) = flags;
            (Model::default(), query)
        });
        let found = OwnObjective::new(&twin, &objective).adjoints(&jobs);
        let found = Vec::from_iter(found.into_iter().map(|it| it.ok().map(|it| (it.value, it.work.unsolved_steps))));
        assert_eq!(found, [Some((7.0, 1)), None, Some((7.0, 1))]);
        assert_eq!(*twin.1.lock().unwrap(), [2]);
    }
}
