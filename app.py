"""TB-WIV. Start it with ``tbwiv``, or with ``streamlit run app.py``."""

import streamlit as st

from pages.shared.frame import run_app
from pages.shared.server import lifespan, local_hosts_only, own_pages_only, tickets_in_a_class

# Streamlit runs this file for every view of a page, and also imports it once, for the server.
if __name__ == "__main__":
    run_app()
else:
    guards = [local_hosts_only(), own_pages_only(), tickets_in_a_class()]
    app = st.App(__file__, lifespan=lifespan, middleware=guards)
