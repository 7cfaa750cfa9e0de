//! Parquet: a row for each value. Every program has the same columns, so a fleet's files query as one table.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::{Source, integer, number, text};
use crate::Error;

const SCHEMA: &str = "message changes {
    optional binary recording (STRING);
    optional int64 row;
    optional int64 time;
    optional binary task (STRING);
    optional int64 cycle;
    optional binary var (STRING);
    optional double value;
    optional int64 integer;
    optional binary text (STRING);
}";
/// The rows of a group.
const GROUP: usize = 1 << 17;

struct Row {
    number: i64,
    time: i64,
    task: usize,
    cycle: i64,
    variable: usize,
    value: Option<f64>,
    integer: Option<i64>,
    text: Option<ByteArray>,
}

fn column<T: DataType, W: Write + Send>(
    group: &mut SerializedRowGroupWriter<'_, W>,
    rows: &[Row],
    cell: impl Fn(&Row) -> Option<T::T>,
) -> Result<()> {
    let cells = Vec::from_iter(rows.iter().map(cell));
    let levels = Vec::from_iter(cells.iter().map(|cell| i16::from(cell.is_some())));
    let Some(mut column) = group.next_column()? else { return Ok(()) };
    column.typed::<T>().write_batch(&Vec::from_iter(cells.into_iter().flatten()), Some(&levels), None)?;
    column.close()
}

pub(super) fn write(source: &Source<'_>, out: impl Write + Send) -> std::result::Result<(), Error> {
    let folder = std::path::absolute(source.analysis.recording.folder())?;
    let recording = ByteArray::from(&*folder.file_name().unwrap_or_default().to_string_lossy());
    let tasks =
        Vec::from_iter(source.analysis.image.tasks.iter().map(|task| ByteArray::from(task.name.as_str())));
    let names =
        Vec::from_iter(source.variables.iter().map(|variable| ByteArray::from(variable.name.as_str())));
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let start = parse_message_type(SCHEMA)
        .and_then(|schema| SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties)));
    let mut file = start.map_err(io::Error::other)?;
    let mut emit = |rows: &[Row]| -> Result<()> {
        let mut writer = file.next_row_group()?;
        let group = &mut writer;
        column::<ByteArrayType, _>(group, rows, |_| Some(recording.clone()))?;
        column::<Int64Type, _>(group, rows, |row| Some(row.number))?;
        column::<Int64Type, _>(group, rows, |row| Some(row.time))?;
        column::<ByteArrayType, _>(group, rows, |row| Some(tasks[row.task].clone()))?;
        column::<Int64Type, _>(group, rows, |row| Some(row.cycle))?;
        column::<ByteArrayType, _>(group, rows, |row| Some(names[row.variable].clone()))?;
        column::<DoubleType, _>(group, rows, |row| row.value)?;
        column::<Int64Type, _>(group, rows, |row| row.integer)?;
        column::<ByteArrayType, _>(group, rows, |row| row.text.clone())?;
        writer.close().map(drop)
    };
    let (mut rows, mut numbers) = (Vec::new(), 0..);
    source.each(|variable, stamp, value| {
        let whole = integer(value);
        let integer = whole.and_then(|whole| whole.try_into().ok());
        // The upper half of ULINT has no INT64.
        let text = text(value)
            .or(whole.filter(|_| integer.is_none()).map(|whole| whole.to_string()))
            .map(|text| text.into_bytes().into());
        let (task, cycle, time) = (stamp.task, stamp.cycle as i64, stamp.time);
        rows.push(Row {
            number: numbers.next().unwrap_or(0),
            time,
            task,
            cycle,
            variable,
            value: number(value),
            integer,
            text,
        });
        if rows.len() == GROUP { emit(&std::mem::take(&mut rows)).map_err(io::Error::other) } else { Ok(()) }
    })?;
    emit(&rows).and_then(|()| file.into_inner()).map_err(io::Error::other)?.flush().map_err(Error::from)
}
