import tomllib

from headrace.folders import examples


def command() -> None:
    """List the bundled examples."""
    width = max(map(len, examples()))
    for name, file in examples().items():
        print(f"{name:{width}}  {tomllib.loads(file.read_text(encoding='utf-8'))['name']}")
    print("\nRun one with: headrace run NAME\nCopy one to edit with: headrace init NAME DIR")
