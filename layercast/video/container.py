def open_file(path, name):
    return path.open("rb")
