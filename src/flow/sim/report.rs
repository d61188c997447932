//! The report of a simulation: one value that is written as JSON, and read back from a shard.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::engines::sim::{Options, Tally};
use crate::flow::report::Outcome;
use crate::model::circuit::{Circuit, print};
use crate::model::closing::Setup;

/// How many rules that never fired are listed.
const MOST_IDLE_RULES: usize = 100;

/// A rule that never fired, in the user's terms.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IdleRule {
    /// Its place among the circuit's rules.
    pub number: u32,
    pub rule: String,
    pub file: String,
    pub line: u32,
}

impl IdleRule {
    fn new(circuit: &Circuit, number: u32) -> Self {
        let rule = &circuit.rules()[number as usize];
        let file = circuit.file(rule.origin).into();
        let line = rule.origin.line.max(1);
        Self { number, rule: print::rule(circuit, rule), file, line }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NeverFired {
    pub count: usize,
    /// The first of them; all in the report of a shard.
    pub rules: Vec<IdleRule>,
}

/// All that it takes to make the runs again, beside the file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Recipe {
    pub file: String,
    pub top: Option<String>,
    pub setup: Setup,
    pub options: Options,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    #[serde(flatten)]
    pub tally: Tally,
    pub never_fired: NeverFired,
    /// The nodes taken as resets, such as `Reset=1`.
    pub resets: Vec<String>,
    /// What the result rests on.
    pub assumptions: Vec<String>,
    /// Why a result with no findings is not clean: assumptions that the user did not state, or a
    /// set of shards that is not whole.
    pub doubts: Vec<String>,
    #[serde(flatten)]
    pub recipe: Recipe,
}

impl Report {
    /// The report of a `shard` lists every rule that never fired, so that shards can be compared.
    pub fn new(circuit: &Circuit, mut tally: Tally, recipe: Recipe, shard: bool) -> Self {
        let facts = circuit.facts();
        let idle = std::mem::take(&mut tally.never_fired);
        let listed = idle.iter().take(if shard { usize::MAX } else { MOST_IDLE_RULES });
        let assumptions = |stated: bool| {
            facts.assumptions.iter().filter(|it| it.stated == stated).map(|it| it.text.clone()).collect()
        };
        let resets =
            facts.resets.iter().map(|it| format!("{}={}", circuit.name(it.node()), u8::from(it.level())));
        Self {
            tally,
            never_fired: NeverFired {
                count: idle.len(),
                rules: listed.map(|&it| IdleRule::new(circuit, it)).collect(),
            },
            resets: resets.collect(),
            assumptions: assumptions(true),
            doubts: assumptions(false),
            recipe,
        }
    }

    /// Reads the report of a shard, or says what is wrong with it.
    pub fn of_shard(json: &Value) -> Result<Self, String> {
        let report = Self::deserialize(json).map_err(|cause| cause.to_string())?;
        let Tally { findings, runs, failed_runs, .. } = &report.tally;
        if findings.is_empty() != (*failed_runs == 0) || failed_runs > runs {
            Err("`failed_runs` does not fit `findings` and `runs`".into())
        } else if json["verdict"] != report.verdict().0 {
            Err("`verdict` does not fit the rest".into())
        } else if report.never_fired.count != report.never_fired.rules.len() {
            Err("`never_fired` does not list as many rules as it counts".into())
        } else {
            Ok(report)
        }
    }

    /// The report that one machine would have given for all that these shards did.
    pub fn merge(shards: Vec<Self>) -> Option<Self> {
        let mut merged = shards.iter().max_by_key(|shard| shard.tally.runs)?.clone();
        let tally = |shard: Self| Tally {
            never_fired: shard.never_fired.rules.iter().map(|rule| rule.number).collect(),
            ..shard.tally
        };
        merged.tally = shards.into_iter().map(tally).fold(Tally::default(), Tally::join);
        let idle = std::mem::take(&mut merged.tally.never_fired);
        merged.never_fired.count = idle.len();
        merged.never_fired.rules.retain(|rule| idle.binary_search(&rule.number).is_ok());
        merged.never_fired.rules.truncate(MOST_IDLE_RULES);
        Some(merged)
    }

    pub(super) fn verdict(&self) -> (&'static str, Outcome) {
        match &self.tally {
            Tally { failed_runs: 1.., .. } => ("violated", Outcome::Fails),
            Tally { interrupted: false, .. } if self.doubts.is_empty() => ("clean", Outcome::Holds),
            _ => ("inconclusive", Outcome::Inconclusive),
        }
    }
}
