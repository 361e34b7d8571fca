"""The files of a sweep's run folder."""

from reorder.batch.folder import Layout

PER_SEED, SUMMARY, BY_LENGTH, HISTORY = "per_seed.parquet", "summary.parquet", "by_length.parquet", "history.parquet"
SAMPLES, REPORT = "samples.json", "report.html"
SWEEP = Layout(
    name="sweep",
    tables=("sentences", "shuffles", "orders"),
    results=(PER_SEED, SUMMARY, BY_LENGTH, HISTORY, SAMPLES),
    derived=(REPORT,),
)
NBEST = "nbest"
SWEEP_WITH_LISTS = SWEEP._replace(tables=(*SWEEP.tables, NBEST))
