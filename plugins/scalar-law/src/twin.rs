//! The twin of `conservation-law`, under this plugin's names.

use graytwin_sdk::abi::{Evaluation, Model, Query, Sensitivity, Twin};
use graytwin_sdk::{Breadth, Description, Result, Scheme, Solution};

use crate::schemes::{rename, upgraded};

pub struct ScalarTwin {
    pub inner: Box<dyn Twin>,
    pub description: Description,
}

impl Twin for ScalarTwin {
    fn description(&self) -> &Description {
        &self.description
    }

    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        let mut schemes = self.inner.schemes(&upgraded(model), breadth)?;
        schemes.iter_mut().for_each(rename);
        Ok(schemes)
    }

    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation> {
        self.inner.evaluate(&upgraded(model), query)
    }

    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        self.inner.adjoint(&upgraded(model), query)
    }

    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        let jobs: Vec<_> = jobs.iter().map(|(model, query)| (upgraded(model).into_owned(), query.clone())).collect();
        self.inner.adjoints(&jobs)
    }

    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        let (mut solution, objective) = self.inner.simulate(&upgraded(model))?;
        solution.format = "buckley-leverett twin".into();
        Ok((solution, objective))
    }

    fn intervals_crossed(&self) -> u64 {
        self.inner.intervals_crossed()
    }
}
