"""Saved studies and results, and the queue of ``tasks``. Start reading at ``store``.

These are the files of format 5. ``converter`` writes and reads the JSON, and each file's fields are
those of the dataclass in brackets. ``upgrades`` and ``migration`` say how earlier formats differ,
and ``tests/workspace`` has a saved example of each.

workspace.json           ``format_version``
app.json                 The study and the data set that were last open
locks/                   Empty files to lock, and ``doorbell``, which changes when work is queued
uploads/ID/              A study
  study.json             (Study) Its versions, each with its tables and its questions' roles
  source-ID-N.parquet    Its tables, as text. Versions with the same tables share them
  settings.json          (StudySettings) The settings of its FPCA and models. It is not exported
  screens/ID/            A task, with ``result/screen.json``
datasets/ID/             A question. ``archive`` says how an export holds it
  dataset.json           (Dataset) Its name, roles, labels and notices
  subjects.parquet       ``id``, ``entry``, ``followup``, ``event``, ``marker:TERM``,
                         ``hazard:TERM``, and any ``competing`` and ``stratum``, as numbers
  visits.parquet         ``subject`` (a row of the above), ``time``, ``marker``
  varying.parquet        ``subject``, ``time`` and ``hazard:TERM``, a row for each change
  truth.json             (SavedTruth) A simulated study's true parameters and curves
  fits/ID/               A task. ``provisional-N/`` is laid out as ``result/``
    checkpoint/          An unfinished automatic fit's draws and positions. It is not exported
    result/fit.json      Settings, scales, bases, checks, versions and seconds
    result/posterior.nc  ArviZ's NetCDF, in the user's units
    result/loo.npz       (Loo) Each subject's LOOIC term and Pareto k
    result/draws.npz     (Draws) Up to 500 whole draws on the model's scale
  verdicts/ID/           A task, with any other markers' levels in ``markers.parquet``
    result/verdict.json  (Verdict) Its sentences have ``$marker``, ``$event`` and ``$sd`` for labels
  subgroups/ID-ID/       ``subgroups.json`` for one split. The first id is the model's
  validations/ID/        A task, whose request has each subject's fold
    fold-K/              ``fit.json`` and ``draws.npz``, with no subjects' effects
studies/ID/              The task of a simulation study
replicates/ID.json       One of its fits. Simulation studies share them
plans/ID/                The task of a simulated plan, whose request has the pilot's population
                         model. It belongs to no study, and is not exported
  outcomes.json          The outcome of each simulated study so far. ``result/`` has them all

A task has ``request.json`` from the start, ``status.json`` and perhaps ``cancel`` while it is
unfinished, and ``result`` once it is done. A folder is written as a draft, and then renamed.
"""
