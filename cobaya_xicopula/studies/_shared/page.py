"""The look of the HTML pages that commands write."""

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 66rem;
  margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem } img { max-width: 100%; margin: 1rem 0 }
table { border-collapse: collapse; margin: 1rem 0 } caption { text-align: left; font-weight: bold }
th, td { text-align: left; vertical-align: top; padding: .3rem .8rem;
  border-bottom: 1px solid #ccc }
td { overflow-wrap: break-word }
.pass { background: #d9f0e3 } .fail { background: #f9d9cf } .undecided { background: #fdf2cc }
"""
