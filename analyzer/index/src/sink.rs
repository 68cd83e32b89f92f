//! Takes rows from the analysis and inserts them on another thread, many with each statement.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use rusqlite::Connection;
use rusqlite::types::Value;

/// SQLite's cost for a statement is shared among this many rows.
const ROWS_A_STATEMENT: usize = 64;
const VALUES_A_BATCH: usize = 1 << 16;

/// The tables that have a row for each call or so, and only numbers.
#[derive(Clone, Copy)]
pub(crate) enum Bulk {
    Calls,
    Accesses,
    Occurrences,
}

/// Their names and numbers of columns.
const BULK: [(&str, usize); 3] = [("_calls", 6), ("_accesses", 6), ("_occurrences", 3)];

#[derive(Default)]
pub(crate) struct Batch {
    numbers: [Vec<Option<i64>>; 3],
    rows: Vec<(&'static str, Vec<Value>)>,
    values: usize,
}

/// The analysis' end of the channel.
pub(crate) struct Sink {
    batch: Batch,
    sender: SyncSender<Batch>,
    /// The other thread has given up, and has the reason.
    pub is_closed: bool,
}

impl Sink {
    pub fn new() -> (Self, Receiver<Batch>) {
        let (sender, receiver) = sync_channel(4);
        (Self { batch: Batch::default(), sender, is_closed: false }, receiver)
    }

    #[inline]
    pub fn numbers<const N: usize>(&mut self, table: Bulk, row: [Option<u64>; N]) {
        self.batch.numbers[table as usize].extend(row.map(|value| value.map(integer)));
        self.count(N);
    }

    pub fn row<const N: usize>(&mut self, table: &'static str, row: [&dyn Cell; N]) {
        self.batch.rows.push((table, row.map(Cell::value).into()));
        self.count(4 * N);
    }

    #[inline]
    fn count(&mut self, values: usize) {
        self.batch.values += values;
        if self.batch.values >= VALUES_A_BATCH {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        self.is_closed |= self.sender.send(std::mem::take(&mut self.batch)).is_err();
    }
}

/// Inserts every batch until the sink is dropped.
pub(crate) fn drain(connection: &Connection, batches: Receiver<Batch>) -> rusqlite::Result<()> {
    let insert = |table: &str, columns: usize, rows: usize| {
        let row = format!("({})", vec!["?"; columns].join(","));
        connection
            .prepare(&format!("INSERT OR IGNORE INTO {table} VALUES {}", vec![row; rows].join(",")))
    };
    let mut bulk = Vec::new();
    for (table, columns) in BULK {
        bulk.push((insert(table, columns, ROWS_A_STATEMENT)?, insert(table, columns, 1)?, columns));
    }
    let mut others = std::collections::HashMap::new();
    for batch in batches {
        for (values, (many, one, columns)) in batch.numbers.iter().zip(&mut bulk) {
            let whole = values.chunks_exact(*columns * ROWS_A_STATEMENT);
            let rest = whole.remainder().chunks_exact(*columns);
            for (statement, chunks) in [(many, whole), (one, rest)] {
                for chunk in chunks {
                    statement.execute(rusqlite::params_from_iter(chunk))?;
                }
            }
        }
        for (table, row) in batch.rows {
            let statement = match others.entry(table) {
                std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
                std::collections::hash_map::Entry::Vacant(new) => {
                    new.insert(insert(table, row.len(), 1)?)
                }
            };
            statement.execute(rusqlite::params_from_iter(row))?;
        }
    }
    Ok(())
}

/// SQLite's integers are signed.
fn integer(value: u64) -> i64 {
    value.try_into().unwrap_or(i64::MAX)
}

/// What a column can hold.
pub(crate) trait Cell {
    fn value(&self) -> Value;
}

macro_rules! cells {
    ($($ty:ty: $it:ident => $value:expr,)*) => {$(
        impl Cell for $ty {
            fn value(&self) -> Value {
                let $it = self;
                $value
            }
        }
    )*};
}

cells! {
    u64: it => Value::Integer(integer(*it)),
    u32: it => Value::Integer((*it).into()),
    &str: it => Value::Text((*it).into()),
    String: it => Value::Text(it.clone()),
    Value: it => it.clone(),
}

impl<T: Cell> Cell for Option<T> {
    fn value(&self) -> Value {
        self.as_ref().map_or(Value::Null, Cell::value)
    }
}
