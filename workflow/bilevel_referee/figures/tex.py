"""Users' words as TeX that compiles under pdfLaTeX, with no package but fontenc."""

import re

from pylatexenc import latexencode

# pylatexenc's macros for other signs may need a package, or do not compile at all.
_NEED_NO_PACKAGE = re.compile(
    "[ -ňŊ-žΑ-ω‒-‴⁰-₱ϑϕϖϱϵℏℓℵ←-↙↦⇐-⇕∀∂∃∆-∉∋∏∑−∓∗∘√∝∞∠∣∥∧-∫∼≃≅≈≠≡≤≥≪≫≺≻⊂⊃⊆⊇⊕-⊙⊤⊥⋅⋆⋯⌈-⌋⟨⟩]"
)
_OTHER_SIGN = r"\refereesign"
# XeTeX and LuaTeX define \Umathchar, and LaTeX defines `u8:…` for each sign that it can set.
_DEFINITION = (
    r"% A sign that pdfLaTeX lacks is shown by its code. XeLaTeX and LuaLaTeX take it as it is."
    "\n"
    rf"\protected\def{_OTHER_SIGN}#1#2{{\ifdefined\Umathchar#1\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else[U+#2]\fi\fi}%"
    "\n"
)
_ENCODER = latexencode.UnicodeToLatexEncoder(
    conversion_rules=[
        latexencode.UnicodeToLatexConversionRule(
            latexencode.RULE_DICT,
            {
                code: macro
                for code, macro in latexencode.get_builtin_uni2latex_dict().items()
                if _NEED_NO_PACKAGE.match(chr(code))
            },
        )
    ],
    replacement_latex_protection="braces-after-macro",
    unknown_char_policy=lambda sign: f"{_OTHER_SIGN}{{{sign}}}{{{ord(sign):04X}}}",
    unknown_char_warning=False,
)


def escape(text: str) -> str:
    """On one line. The file that it goes into must pass through `tex_file`."""
    return str(_ENCODER.unicode_to_latex("".join(c if c.isprintable() else " " for c in text)))


def tex_file(preamble: str, body: str) -> str:
    """A file to `\\input`, whose first line says what the document's preamble needs."""
    comment = rf"% In the preamble: \usepackage[T1]{{fontenc}} {preamble}" + "\n"
    return comment + (_DEFINITION if _OTHER_SIGN in body else "") + body
