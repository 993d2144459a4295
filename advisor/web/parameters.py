"""The routes' parameters. They are the commands' options, and are checked as those are."""

from pydantic import BaseModel, ConfigDict, Field

REPORT_FORMATS = ["json", "html", "markdown", "text"]
FILE_FORMATS = {
    "advise": ["csv", "docx"],
    "plan": ["csv", "xlsx", "pdf", "app", "key"],
    "analyze": ["docx", "xlsx"],
}  # by route
_FORMATS = "json, html, markdown, text, or a plugin's."


class _Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Choose(_Parameters):
    """The parameters of /choose."""

    format: str = Field("json", description=_FORMATS)
    full: bool = Field(True, description="With false, the text report is the brief one.")


class Simulate(_Parameters):
    """The parameters of /simulate."""

    format: str = Field("json", description=_FORMATS)
    runs: int | None = None
    seed: int | None = None


class Advise(_Parameters):
    """The parameters of /advise."""

    format: str = Field("json", description=f"{_FORMATS} docx is the protocol. With vary, csv too.")
    full: bool = Field(True, description="With false, the text report is the brief one.")
    runs: int | None = None
    seed: int | None = None
    vary: list[str] = Field([], description="Such as design.blocks=3:10.")


class Plan(_Parameters):
    """The parameters of /plan."""

    format: str = Field("json", description=f"{_FORMATS} csv, xlsx, pdf, app and key are the book's own files.")
    seed: int | None = None
    rows: int | None = None
    columns: int | None = None
    block_shape: str | None = None
    order: str | None = None
    numbering: str | None = None
    together: bool | None = None
    response: list[str] = Field([])
    fillers: bool | None = None
    avoid_neighbours: bool | None = None
    blind: bool | None = None


class Analyze(_Parameters):
    """The parameters of /analyze."""

    format: str = Field("json", description=_FORMATS)
    response: list[str] = Field([], description="Required, here or in the form, unless the table is a field book.")
    treatment: list[str] = Field([], description="Likewise.")
    block: list[str] = Field([])
    unit: list[str] = Field([])
    whole_plot: list[str] = Field([])
    incomplete_block: list[str] = Field([])
    row: str | None = None
    column: str | None = None
    site: list[str] = Field([])
    time: str | None = None
    random: list[str] = Field([])
    fixed: list[str] = Field([])
    where: list[str] = Field([], description="Such as trait=yield.")
    terms: list[str] = Field([], description="Such as main, or A,B,A:B.")
    letters: str | None = None
    covariate: list[str] = Field([])
    baseline: list[str] = Field([])
    average: bool = False
    subsets: bool = False
    model: str | None = None
    key: str | None = Field(None, description="The name of the upload that is a blind book's key.")
    control: str | None = None
    margin: str | None = None
    margin_ratio: str | None = None
    contrast: list[str] = Field([], description="Such as polynomial, control:nitrogen or mine=-1,1/2,1/2.")
    curve: str | None = Field(None, description="Such as quadratic_plateau or log_logistic.")
    dose: str | None = None
    estimate: str | None = None
    price_ratio: str | None = None
    one_sided: bool = False
    better: str | None = None
    trend: str | None = None
    counts: bool = False
    exposure: str | None = None
    out_of: str | None = None
    log: bool = False
    scores: bool = False
    levels: str | None = Field(None, description="For scores: such as 5, 0-4 or none,slight,severe.")
    cumulative: bool | None = None
    summary: list[str] = Field([], description="Such as final, audpc or t50.")
    variance_by: str | None = None
    family: str | None = None
    alpha: str | None = None
    sheet: str | None = None
    wide: str | None = Field(None, description="What runs across the columns, such as block.")
    fill_down: bool | None = None
    header_row: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: list[str] = Field([])


BY_ROUTE: dict[str, type[BaseModel]] = {
    "choose": Choose,
    "advise": Advise,
    "simulate": Simulate,
    "plan": Plan,
    "analyze": Analyze,
}


class Problem(BaseModel):
    """One thing wrong with a request, and a likely fix."""

    message: str
    fix: str | None
    file: str | None
    line: int | None
    key: str | None
    row: int | None
    path: list[str | int]


class Refusal(BaseModel):
    """The body of every error."""

    detail: str
    problems: list[Problem]
