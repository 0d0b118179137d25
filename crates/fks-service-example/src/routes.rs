//! The requests. Each takes one snapshot, so its answers come from one version.

use std::sync::{Arc, Mutex};

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router};
use fks_reader::{Reader, Reloading, Stored};
use serde_json::{Value, json};

use crate::text;

/// A small request must not be able to ask for an answer of any size.
const MAX_BATCH_BYTES: usize = 16 << 20;

#[derive(Clone)]
pub struct Service {
    pub index: Reloading<Reader>,
    pub history: Arc<Mutex<History>>,
}

/// How the reloads have gone.
#[derive(Default)]
pub struct History {
    reloads: u64,
    refusals: u64,
    /// Why the latest version is not the one being served.
    error: Option<String>,
}

impl History {
    pub fn record(&mut self, error: Option<&fks_reader::Error>) {
        self.reloads += u64::from(error.is_none());
        self.refusals += u64::from(error.is_some());
        self.error = error.map(ToString::to_string);
    }
}

type Refusal = (StatusCode, String);

pub fn router(service: Service) -> Router {
    Router::new()
        .route("/keys/{*key}", get(one))
        .route("/batch", post(batch))
        .route("/health", get(health))
        .with_state(service)
}

async fn one(
    State(service): State<Service>,
    Path(key): Path<String>,
) -> Result<impl IntoResponse, Refusal> {
    let index = service.index.snapshot();
    let key = text::parse_key(index.key_type(), key).map_err(bad_request)?;
    let mut buffer = Vec::new();
    let value = index.get(key, &mut buffer);
    let value = value.ok_or_else(|| (StatusCode::NOT_FOUND, "no such key\n".into()))?;
    // The body goes as `application/octet-stream`, and no browser may take it for a page.
    let headers = [(header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
    Ok((headers, text::spell_value(index.value_type(), value)))
}

async fn batch(
    State(service): State<Service>,
    Json(keys): Json<Vec<String>>,
) -> Result<Json<Vec<Option<String>>>, Refusal> {
    let index = service.index.snapshot();
    let parse = |key| text::parse_key(index.key_type(), key).map_err(bad_request);
    let keys = keys.into_iter().map(parse).collect::<Result<Vec<_>, _>>()?;

    let (mut room, mut buffer) = (MAX_BATCH_BYTES, Vec::new());
    let mut to_text = |value: Stored<'_>| {
        let too_large = || bad_request("the values come to more than 16 MiB; ask for fewer keys");
        room = room.checked_sub(value.len()).ok_or_else(too_large)?;
        String::from_utf8(text::spell_value(
            index.value_type(),
            value.read(&mut buffer),
        ))
        .map_err(|_| bad_request("a value is not UTF-8, so JSON cannot carry it; use /keys"))
    };
    let values = index
        .get_many(&keys)
        .map(|value| value.map(&mut to_text).transpose());
    values.collect::<Result<_, _>>().map(Json)
}

/// A refused version is shown here, but is no failure: the old one still serves.
async fn health(State(service): State<Service>) -> Json<Value> {
    let history = service.history.lock().unwrap();
    Json(json!({
        "keys": service.index.snapshot().len(),
        "reloads": history.reloads,
        "refusals": history.refusals,
        "error": history.error,
    }))
}

fn bad_request(why: &str) -> Refusal {
    (StatusCode::BAD_REQUEST, format!("{why}\n"))
}
