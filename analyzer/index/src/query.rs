//! Runs a user's SQL, and lets it do nothing but read.

use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, Statement};

use crate::Value;
use crate::error::QueryError;

/// The pragmas that only describe the tables.
const DESCRIBING_PRAGMAS: [&str; 5] =
    ["table_info", "table_xinfo", "table_list", "index_list", "function_list"];

/// A read-only file still leaves ways to write elsewhere: `ATTACH`, `VACUUM INTO` and pragmas.
pub(crate) fn restrict(connection: &mut Connection) -> rusqlite::Result<()> {
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
    connection.authorizer(Some(|context: AuthContext<'_>| match context.action {
        AuthAction::Select | AuthAction::Read { .. } | AuthAction::Recursive => {
            Authorization::Allow
        }
        AuthAction::Function { function_name } if function_name != "load_extension" => {
            Authorization::Allow
        }
        AuthAction::Pragma { pragma_name, .. }
            if DESCRIBING_PRAGMAS.contains(&&*pragma_name.to_lowercase()) =>
        {
            Authorization::Allow
        }
        // SQLite asks this when it first sets up a table-valued function such as json_each.
        AuthAction::Update { table_name: "sqlite_master", .. } => Authorization::Ignore,
        _ => Authorization::Deny,
    }))
}

/// A prepared statement that only reads.
pub struct Query<'a> {
    statement: Statement<'a>,
}

impl<'a> Query<'a> {
    pub(crate) fn new(connection: &'a Connection, sql: &str) -> Result<Self, QueryError> {
        let statement = connection.prepare(sql.trim_start_matches('\u{feff}'));
        let statement = statement.map_err(|error| explain(Some(connection), error))?;
        if statement.readonly() { Ok(Self { statement }) } else { Err(QueryError::NotReadOnly) }
    }

    pub fn columns(&self) -> Vec<String> {
        self.statement.column_names().map(Into::into).collect()
    }

    /// Shows each row to `visit` as soon as SQLite has it.
    pub fn for_each<E: From<QueryError>>(
        &mut self,
        mut visit: impl FnMut(&[Value<'_>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let columns = self.statement.column_count();
        let mut rows = self.statement.query(()).map_err(|error| explain(None, error))?;
        while let Some(row) = rows.next().map_err(|error| explain(None, error))? {
            let values = (0..columns).map(|column| row.get_ref(column).unwrap_or(Value::Null));
            visit(&values.collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

fn explain(connection: Option<&Connection>, error: rusqlite::Error) -> QueryError {
    let (code, message) = match error {
        rusqlite::Error::Empty | rusqlite::Error::MultipleStatement => {
            return QueryError::NotOneStatement;
        }
        rusqlite::Error::SqlInputError { error, msg, .. } => (Some(error.code), msg),
        error => (error.sqlite_error_code(), error.to_string()),
    };
    if matches!(code, Some(ErrorCode::AuthorizationForStatementDenied | ErrorCode::ReadOnly))
        || ["cannot modify", "not authorized", "may not be modified"]
            .iter()
            .any(|it| message.contains(it))
    {
        return QueryError::NotReadOnly;
    }
    QueryError::Invalid {
        hint: connection.and_then(|connection| hint(connection, &message)),
        message,
    }
}

fn hint(connection: &Connection, message: &str) -> Option<String> {
    let names = |sql: &str| -> Option<Vec<String>> {
        connection
            .prepare(sql)
            .ok()?
            .query_map((), |row| row.get(0))
            .ok()?
            .collect::<Result<_, _>>()
            .ok()
    };
    let tables = names(
        "SELECT name FROM sqlite_schema WHERE name NOT GLOB '_*' AND name NOT GLOB 'sqlite*' ORDER BY name",
    )?;
    if message.starts_with("no such table") {
        return Some(format!("the tables are {}", tables.join(", ")));
    }
    let wrong = message.strip_prefix("no such column: ")?.rsplit('.').next()?.to_lowercase();
    let columns = |table: &String| {
        names(&format!("SELECT name FROM pragma_table_info('{table}')")).unwrap_or_default()
    };
    let likeness = |column: &String| strsim::jaro_winkler(&wrong, column);
    let nearest =
        tables.iter().flat_map(columns).max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    let homes: Vec<_> =
        tables.iter().filter(|table| columns(table).contains(&nearest)).cloned().collect();
    Some(format!("there is `{nearest}` in {}", homes.join(", ")))
}
