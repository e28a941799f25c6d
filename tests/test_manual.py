"""The manual's links lead somewhere, and its tutorials do what they say."""

import math
import re

import pytest
import yaml
from examples import ROOT
from manual import follow

from vlpipe.cli import main
from vlpipe.paper.catalogue import FIGURES

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("config/*.md")])
RUN = "snakemake --cores 2"


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def links_of(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        yield (page.parent / target).resolve() if target else page, anchor


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", prose_of(page).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_links_lead_somewhere():
    broken = [
        f"{page.name}: {path.name}#{anchor}"
        for page in PAGES
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert not broken


def test_the_readme_lists_every_page_and_every_figure_is_shown():
    assert set(ROOT.glob("docs/**/*.md")) <= dict(links_of(ROOT / "README.md")).keys()
    assert set(ROOT.glob("docs/figures/*")) <= {path for x in PAGES for path, _ in links_of(x)}


def test_the_readme_shows_the_example_outbreak_and_cites_the_paper():
    readme = (ROOT / "README.md").read_text("utf-8")
    shown = re.search(r"```yaml\n(.*?)```", readme, re.DOTALL)[1]
    shipped = (ROOT / "config/scenarios/outbreak.yaml").read_text()
    assert yaml.safe_load(shown) == yaml.safe_load(shipped)
    [paper] = yaml.safe_load((ROOT / "CITATION.cff").read_text())["references"]
    cited = "{title}. *{journal}* {volume}({issue}), {start}-{end}, {year}. [doi:{doi}]"
    assert cited.format(**paper) in " ".join(readme.replace(">", "").split())


def test_the_paper(tmp_path):
    printed, _ = follow("docs/tutorials/1-the-paper.md", tmp_path, {RUN: f"{RUN} --dry-run"})
    promised = ["test1/summary.html", "paper/claims.html", *(f"paper/{x}.png" for x in FIGURES)]
    assert not [path for path in promised if f"results/{path}" not in printed[RUN]]
    assert (tmp_path / "paper/results/test1/ode.csv").exists()


def test_a_first_outbreak(tmp_path):
    path = "config/scenarios/outbreak.yaml"
    command = f"vlpipe summarise {path}"
    no_particles = {command: f"echo 'solvers: [ode]' >> {path}; {command}"}
    follow("docs/tutorials/2-a-first-outbreak.md", tmp_path, no_particles)
    assert (tmp_path / "study/results/outbreak/figures/arrival.png").exists()


def test_your_own_country(tmp_path):
    shorter = "sed -i.old s/2025-07-01/2025-03-08/ config/scenarios/mine.yaml"
    asked = "results/mine/ode.csv results/mine/figures/maps.gif"
    in_one_run = {RUN: f"{shorter}; {RUN} all {asked}", f"{RUN} {asked}": f"ls {asked}"}
    follow("docs/tutorials/3-your-own-country.md", tmp_path, in_one_run)
    results = tmp_path / "country/results/mine"
    promised = ["figures/maps.png", "figures/regions.pdf", "regions/ode.csv"]
    assert not [path for path in promised if not (results / path).exists()]


def test_comparing_policies(tmp_path):
    no_figures = {f"{RUN} experiment_timing": f"{RUN} results/experiments/timing/outcomes.csv"}
    follow("docs/tutorials/4-comparing-policies.md", tmp_path, no_figures)
    assert (tmp_path / "study/results/experiments/measures/figures/curves.png").exists()


def test_from_python(tmp_path):
    _, made = follow("docs/tutorials/6-from-python.md", tmp_path)
    # The final size of an SIR epidemic solves z = 1 - (1 - seeds) exp(-R z).
    size = made["policies"].attack_rate.sel(scenario="base").item()
    assert size == pytest.approx(1 - 0.999 * math.exp(-2.5 * size), abs=1e-3)
    drawn = {path.stem for path in tmp_path.glob("*.png")}
    assert drawn == {"timeseries", "stages", "sweep", "arrival"}
    assert main(["reproduce", str(tmp_path / "ensemble.nc")]) == 0


def test_choosing_parameters(tmp_path):
    printed, made = follow("docs/parameters.md", tmp_path)
    seir = printed["vlpipe analyse config/scenarios/flu.yaml"]
    rate = float(re.search(r"Growth rate: (\S+)\.", seir)[1])
    assert (1 + 2 * rate) * (1 + 4 * rate) == pytest.approx(2.5, rel=1e-5)
    diluted = made["result"].node_mean_load
    assert diluted.sel(time=60) == pytest.approx(0.01 * math.exp(0.05 * 60), rel=1e-5)
