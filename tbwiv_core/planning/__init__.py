"""How many subjects and visits a study needs, judged from a pilot's readings.

``pilot`` learns the marker's model, and ``proposal`` describes the study to be run. ``population``
draws subjects for it. From them, ``precision`` and ``power`` give the instant answer, and
``confirmation`` checks it on simulated studies. ``sample_size`` puts these together.
"""
