"""TB-WIV. Start it with ``tbwiv``, or with ``streamlit run app.py``."""

from pages.shared.frame import run_app

run_app()
