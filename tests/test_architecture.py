import ast
from pathlib import Path

import designdb

PACKAGE = Path(designdb.__file__).parent
LAYERS = [
    {"cli", "__main__", "__init__"},
    {
        "database",
        "design",
        "intake",
        "published",
        "ranking",
        "recheck",
        "shelf",
        "study",
        "formats",
    },
    {"search", "store"},
    {"samplers", "measures"},
    {"geometry"},
]


def depth(part):
    """Modules that no layer lists are the base, which everything may import."""
    return next((k for k, layer in enumerate(LAYERS) if part in layer), len(LAYERS))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_run_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *rest in imports(path):
            upward = top == "designdb" and rest and depth(rest[0]) < depth(part)
            if upward or top in ("builders", "scripts", "click"):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {'.'.join([top, *rest])}")
    assert wrong == []
