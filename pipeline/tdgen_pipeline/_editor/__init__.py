"""The editor in the browser.

`subject` opens what is edited, and `editing` holds the rope with its history. `workshop` does the
slow work for all tabs. Only `page/` and `server` know of the browser.
"""
