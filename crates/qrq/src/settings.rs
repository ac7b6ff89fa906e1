//! The agents' settings as a map from their names, for `#[serde(with)]`.

use qr_learn::Settings;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

macro_rules! by_name {
    ($($field:ident: $type:ty,)*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        struct Named {
            $($field: $type,)*
        }

        impl From<&Settings> for Named {
            fn from(settings: &Settings) -> Self {
                Self { $($field: settings.$field,)* }
            }
        }

        pub(crate) fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<Settings, D::Error> {
            let (named, mut settings) = (Named::deserialize(source)?, Settings::default());
            $(settings.$field = named.$field;)*
            Ok(settings)
        }
    };
}

by_name! {
    sage_step_size: f64,
    actor_step_size: f64,
    value_step_size: f64,
    average_step_size: f64,
    batch_length: u64,
    initial_theta: f64,
    initial_interaction_theta: f64,
    initial_epsilon: f64,
    epsilon_decrement: f64,
    final_epsilon: f64,
    exploration_horizon: f64,
    replan_growth: f64,
}

impl Default for Named {
    fn default() -> Self {
        Self::from(&Settings::default())
    }
}

pub(crate) fn serialize<S: Serializer>(settings: &Settings, sink: S) -> Result<S::Ok, S::Error> {
    Named::from(settings).serialize(sink)
}
