//! The factory values that a file was written with.
//!
//! A file lists what a drive has stored only where that differs from a new drive. A later release
//! may correct a factory value, so a file also lists the factory values of its release. A file of
//! version 1 does not, and `factory_version_1.txt` has them.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use vdrive_core::signal::Value;
use vdrive_core::{Model, Setup, stored};

use super::{Json, Values, to_json};

static TODAY: LazyLock<FactoryValues> = LazyLock::new(|| {
    let entry = |model: Model| (model.name().to_owned(), to_json(stored::factory_values(model)));
    FactoryValues(Model::ALL.map(entry).into())
});

static VERSION_1: LazyLock<FactoryValues> =
    LazyLock::new(|| FactoryValues::from_table(include_str!("factory_version_1.txt")));

/// Every parameter of a new drive, by the name of its model.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct FactoryValues(BTreeMap<String, Values>);

impl FactoryValues {
    /// The factory values of this release for these models.
    pub(crate) fn today(models: impl IntoIterator<Item = Model>) -> Self {
        let mut by_model = BTreeMap::new();
        for model in models {
            if !by_model.contains_key(model.name()) {
                by_model.insert(model.name().to_owned(), today(model).clone());
            }
        }
        Self(by_model)
    }

    pub(crate) fn version_1() -> Self {
        VERSION_1.clone()
    }

    pub(crate) fn of(&self, model: Model) -> &Values {
        static NONE: Values = Values::new();
        self.0.get(model.name()).unwrap_or(&NONE)
    }

    /// Parses a table with a row of headings, a row for each parameter and a column for each model.
    fn from_table(text: &str) -> Self {
        let mut rows = text.lines().filter(|line| !line.starts_with('#'));
        let headings = rows.next().unwrap_or_default();
        let mut by_model = BTreeMap::<String, Values>::new();
        for row in rows {
            let mut cells = row.split_whitespace();
            let Some(name) = cells.next() else { continue };
            for (model, cell) in headings.split_whitespace().skip(1).zip(cells) {
                if cell != "-" {
                    let values = by_model.entry(model.to_owned()).or_default();
                    values.insert(name.to_owned(), Value::parse(cell).into());
                }
            }
        }
        Self(by_model)
    }
}

pub(crate) fn today(model: Model) -> &'static Values {
    TODAY.of(model)
}

pub(crate) fn version_1(model: Model) -> &'static Values {
    VERSION_1.of(model)
}

/// This release's factory value of a parameter or variable.
pub(crate) fn value(model: Model, name: &str) -> &'static Json {
    static ZERO: Json = Json::Integer(0);
    today(model).get(name).unwrap_or(&ZERO)
}

/// Returns those of a file's factory values that differ from this release's. Parameters that the
/// model no longer has are left out, since no user chose their values.
pub(crate) fn outdated(setup: &Setup, factory: &Values) -> Values {
    let differs = |name: &str, json: &Json| today(setup.model).get(name) != Some(json);
    let mut outdated = Values::new();
    for (name, json) in factory.iter().filter(|(name, json)| differs(name, json)) {
        if let Some((name, value)) = stored::respell(setup, name, &json.clone().into()) {
            outdated.insert(name, value.into());
        }
    }
    outdated.retain(|name, json| differs(name, json));
    outdated
}

/// Renames a file's values as this release names them. Unknown names stay as they are.
pub(crate) fn respell(setup: &Setup, values: Values) -> Values {
    let respell = |(name, json): (String, Json)| {
        let value = Value::from(json);
        stored::respell(setup, &name, &value).unwrap_or((name, value))
    };
    to_json(values.into_iter().map(respell).collect())
}
