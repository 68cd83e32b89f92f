//! A table of any length whose rows are made only when they are seen.

use crate::command::Target;
use crate::job::Missing;
use crate::text::Text;

/// What a column holds, which decides its font and its alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    Words,
    Code,
    Numbers,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub title: String,
    pub holds: Holds,
    pub is_sortable: bool,
    /// In characters.
    least_width: usize,
    /// It takes spare room up to this width.
    most_width: usize,
    /// Where room is short, the columns with the greatest go first.
    spare: u8,
}

impl Column {
    fn new(title: &str, holds: Holds, width: usize) -> Self {
        let width = width.max(title.chars().count());
        Self {
            title: title.into(),
            holds,
            is_sortable: false,
            least_width: width,
            most_width: width,
            spare: 0,
        }
    }

    pub(crate) fn words(title: &str, width: usize) -> Self {
        Self::new(title, Holds::Words, width)
    }

    pub(crate) fn code(title: &str, width: usize) -> Self {
        Self::new(title, Holds::Code, width)
    }

    pub(crate) fn numbers(title: &str, width: usize) -> Self {
        Self::new(title, Holds::Numbers, width)
    }

    pub(crate) fn up_to(self, width: usize) -> Self {
        Self { most_width: width.max(self.least_width), ..self }
    }

    pub(crate) fn growing(self) -> Self {
        self.up_to(usize::MAX)
    }

    pub(crate) fn spare(self, spare: u8) -> Self {
        Self { spare, ..self }
    }
}

/// How many characters the numbers up to `greatest` take.
pub(crate) fn digits(greatest: u64) -> usize {
    greatest.max(1).ilog10() as usize + 1
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub cells: Vec<Text>,
    /// What the row stands for.
    pub target: Option<Target>,
    /// It is what the selection is about: a changed value, the line of a call, a drawn vertex.
    pub is_marked: bool,
}

/// The rows of a sorted list, and the way back.
pub(crate) struct Order {
    pub column: usize,
    items: Vec<usize>,
    rows: Vec<usize>,
}

type Getter<'a, T, R> = Box<dyn Fn(&T) -> R + 'a>;

pub struct Sheet<'a> {
    pub columns: Vec<Column>,
    pub len: usize,
    pub cursor: usize,
    /// What the rows are of.
    pub caption: Text,
    order: Option<&'a Order>,
    row: Getter<'a, usize, Row>,
    key: Getter<'a, (usize, usize), u64>,
}

impl<'a> Sheet<'a> {
    /// A row whose call is still being read has no cells.
    pub fn row(&self, row: usize) -> Row {
        if row < self.len { (self.row)(&self.item(row)) } else { Row::default() }
    }

    pub fn has_header(&self) -> bool {
        self.columns.iter().any(|column| !column.title.is_empty())
    }

    pub fn sorted_by(&self) -> Option<usize> {
        self.order.map(|order| order.column)
    }

    /// The columns that fit into so many characters with `gap` between them, and their widths.
    pub fn fit(&self, width: usize, gap: usize) -> Vec<(usize, usize)> {
        let mut kept: Vec<_> =
            self.columns.iter().map(|column| column.least_width).enumerate().collect();
        let needed = |kept: &[(usize, usize)]| {
            kept.iter().map(|(_, width)| width + gap).sum::<usize>().saturating_sub(gap)
        };
        let mut dropped = Vec::new();
        while needed(&kept) > width {
            let spare = |at: &usize| self.columns[kept[*at].0].spare;
            let Some(at) = (0..kept.len()).max_by_key(spare).filter(|at| spare(at) > 0) else {
                break;
            };
            dropped.push(kept.remove(at));
        }
        // A narrow one may fit into the room that a wide one has left.
        for column in dropped.into_iter().rev() {
            if needed(&kept) + gap + column.1 <= width {
                kept.insert(kept.partition_point(|other| other.0 < column.0), column);
            }
        }
        let mut left = width.saturating_sub(needed(&kept));
        while left > 0 {
            let growing =
                kept.iter_mut().filter(|(place, width)| *width < self.columns[*place].most_width);
            match growing.take(left).map(|(_, width)| *width += 1).count() {
                0 => break,
                given => left -= given,
            }
        }
        kept
    }

    pub(crate) fn item(&self, row: usize) -> usize {
        self.order.and_then(|order| order.items.get(row)).map_or(row, |&item| item)
    }

    /// `self.cursor` is an item until this makes it a row.
    pub(crate) fn arranged(mut self, order: Option<&'a Order>) -> Self {
        self.order = order.filter(|order| order.items.len() == self.len);
        self.cursor = self.cursor.min(self.len.saturating_sub(1));
        self.cursor = self.order.map_or(self.cursor, |order| order.rows[self.cursor]);
        self
    }

    pub(crate) fn order_by(&self, column: usize) -> Option<Order> {
        self.columns.get(column).filter(|column| column.is_sortable)?;
        let (mut items, mut rows): (Vec<_>, _) = ((0..self.len).collect(), vec![0; self.len]);
        items.sort_by_cached_key(|&item| std::cmp::Reverse((self.key)(&(item, column))));
        items.iter().enumerate().for_each(|(row, &item)| rows[item] = row);
        Some(Order { column, items, rows })
    }
}

/// Describes a sheet column by column, for items of type `T`.
pub(crate) struct Table<'a, T> {
    len: usize,
    item: Getter<'a, usize, Option<T>>,
    columns: Vec<Column>,
    cells: Vec<Getter<'a, T, Text>>,
    keys: Vec<Getter<'a, T, u64>>,
    target: Getter<'a, T, Option<Target>>,
    marked: Getter<'a, T, bool>,
}

impl<'a, T: 'a> Table<'a, T> {
    pub fn new(len: usize, item: impl Fn(usize) -> Option<T> + 'a) -> Self {
        Self {
            len,
            item: Box::new(move |&place| item(place)),
            columns: Vec::new(),
            cells: Vec::new(),
            keys: Vec::new(),
            target: Box::new(|_| None),
            marked: Box::new(|_| false),
        }
    }

    pub fn column(mut self, column: Column, cell: impl Fn(&T) -> Text + 'a) -> Self {
        self.columns.push(column);
        self.cells.push(Box::new(cell));
        self.keys.push(Box::new(|_| 0));
        self
    }

    pub fn column_if(self, wanted: bool, column: Column, cell: impl Fn(&T) -> Text + 'a) -> Self {
        if wanted { self.column(column, cell) } else { self }
    }

    /// A column of numbers that can be sorted by. Zeros are left blank, and so the rest stands out.
    pub fn measure(
        self,
        column: Column,
        value: impl Fn(&T) -> u64 + Copy + 'a,
        print: fn(u64) -> String,
    ) -> Self {
        let cell = move |item: &T| {
            Some(value(item))
                .filter(|&value| value > 0)
                .map(print)
                .map(Text::plain)
                .unwrap_or_default()
        };
        let mut table = self.column(Column { is_sortable: true, ..column }, cell);
        table.keys.pop();
        table.keys.push(Box::new(value));
        table
    }

    pub fn measure_if(
        self,
        wanted: bool,
        column: Column,
        value: impl Fn(&T) -> u64 + Copy + 'a,
        print: fn(u64) -> String,
    ) -> Self {
        if wanted { self.measure(column, value, print) } else { self }
    }

    pub fn target(self, target: impl Fn(&T) -> Option<Target> + 'a) -> Self {
        Self { target: Box::new(target), ..self }
    }

    pub fn marked(self, marked: impl Fn(&T) -> bool + 'a) -> Self {
        Self { marked: Box::new(marked), ..self }
    }

    /// The sheet with its cursor on an item, or if it has no rows, the reason.
    pub fn sheet(self, cursor: usize, caption: Text, if_empty: &str) -> Result<Sheet<'a>, Missing> {
        let Self { len, item, columns, cells, keys, target, marked } = self;
        if len == 0 {
            return Err(Missing::because(if_empty));
        }
        let item = std::rc::Rc::new(item);
        let keyed = item.clone();
        let row = move |item: T| Row {
            cells: cells.iter().map(|cell| cell(&item)).collect(),
            target: target(&item),
            is_marked: marked(&item),
        };
        Ok(Sheet {
            columns,
            len,
            cursor,
            caption,
            order: None,
            row: Box::new(move |place| item(place).map(&row).unwrap_or_default()),
            key: Box::new(move |(place, column)| {
                keyed(place).map_or(0, |item| keys[*column](&item))
            }),
        })
    }
}

/// The first row to show, so that the cursor is in sight with a little room around it.
pub fn scroll_to(top: usize, cursor: usize, len: usize, height: usize) -> usize {
    let margin = (height / 4).min(2);
    let is_far = cursor + margin < top || cursor >= top + height + margin;
    let top = match is_far {
        true => cursor.saturating_sub(height / 2),
        false => top
            .min(cursor.saturating_sub(margin))
            .max((cursor + margin + 1).saturating_sub(height.max(1))),
    };
    top.min(len.saturating_sub(height))
}
