"""Saved studies and results, and the queue of ``tasks``. ``store`` is the way in.

These are the files of format 4. Each format only adds to the last, and a number in brackets is the
format that added what follows it. ``tests/workspace`` has a saved example of each.

workspace.json           ``format_version``
app.json                 The data set that was last open, (4) and its study
locks/                   Empty files that running tasks lock
uploads/ID/              (4) A study
  study.json             Its name, and its ``questions``: each data set's id, with its roles
  source-N.parquet       Its tables, as text
  screens/ID/            A task, with ``result/screen.json``. With no upload, it is in the data set
datasets/ID/             A question. An export holds this folder, and ``analysis.json``
  dataset.json           Name, origin, roles and notices. (2) How wide tables, dates and text were
                         read, value labels, levels and file names. (3) Chosen rows, missing codes,
                         entry, ``doubts``, ``labels``, counts of statuses, competing events,
                         trends, changes and strata. (4) Outcomes from dates, the window, ``how``
  subjects.parquet       ``id``, ``entry``, ``followup``, ``event``, ``marker:TERM`` and
                         ``hazard:TERM``. (3) ``competing`` and ``stratum``, as numbers
  visits.parquet         ``subject`` (a row of the above), ``time``, ``marker``
  varying.parquet        (3) ``subject``, ``time`` and ``hazard:TERM``, a row for each change
  source-N.parquet       The tables as uploaded to the app, as text
  truth.json             (2) Of a simulated study: its true parameters and curves
  fits/ID/               A task. (3) ``provisional-N/`` is laid out as ``result/``
    result/fit.json      Settings, scales, bases, versions and seconds. (3) The revision, causes,
                         strata and an instant fit's ``checks``. (4) What was ``learned``,
                         and why an automatic fit is ``unidentified``
    checkpoint/          (4) An unfinished automatic fit's draws and positions. It is not exported
    result/posterior.nc  ArviZ's NetCDF, in the user's units
    result/loo.npz       Each subject's LOOIC term and Pareto k. (3) ``integrated`` and ``high_k``
    result/draws.npz     Up to 500 whole draws on the model's scale
  verdicts/ID/           (3) A task, (4) with other markers' levels in ``markers.parquet``
    result/verdict.json  Ratios, and answers with ``$marker``, ``$event`` and ``$sd`` for labels.
                         (4) ``rule``, ``past``, ``competing``, ``details``, gaps and placebo runs
  subgroups/ID-ID/       (4) ``subgroups.json`` for one split. The first id is the model's
  validations/ID/        (2) A task, whose request has each subject's fold
    fold-K/              ``fit.json`` and ``draws.npz``, with no subjects' effects
studies/ID/              (2) The task of a simulation study
replicates/ID.json       (2) One of its fits. Simulation studies share them

A task has ``request.json`` from the start, ``status.json`` and perhaps ``cancel`` while it is
unfinished, and ``result`` once it is done. A folder is written as a draft, and then renamed.
"""
