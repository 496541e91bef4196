"""Small model files, written from equations."""

from xml.sax.saxutils import escape, quoteattr


def aux(name, equation, units="", more="", tag="aux"):
    return f"<{tag} name={quoteattr(name)}><eqn>{escape(str(equation))}</eqn>{more}<units>{units}</units></{tag}>"


def stock(name, initial, inflow=None, outflow=None, units="", more=""):
    flows = "".join(f"<{way}>{flow}</{way}>" for way, flow in (("inflow", inflow), ("outflow", outflow)) if flow)
    return aux(name, initial, units, flows + more, "stock")


def xmile(folder, *variables, stop=4, dt=1, name="model", head=""):
    file = folder / f"{name}.xmile"
    file.write_text(
        f'{head}<xmile version="1.0" xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">'
        f'<sim_specs time_units="month"><start>0</start><stop>{stop}</stop><dt>{dt}</dt></sim_specs>'
        f"<model><variables>{''.join(variables)}</variables></model></xmile>",
        encoding="utf-8",
    )
    return file


def vensim(folder, *equations, stop=4, dt=1, name="model"):
    clock = ("INITIAL TIME = 0", f"FINAL TIME = {stop}", f"TIME STEP = {dt}", "SAVEPER = TIME STEP")
    entries = [equation if "~" in equation else f"{equation} ~ ~ |" for equation in (*equations, *clock)]
    file = folder / f"{name}.mdl"
    file.write_text("{UTF-8}\n" + "\n".join(entries) + "\n", encoding="utf-8")
    return file
