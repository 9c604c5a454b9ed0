# A west workspace, for building with MicroPython's own tree in place of Debian's source.
manifest:
  version: "0.13"
  projects:
    - name: micropython
      url: https://github.com/micropython/micropython
      revision: f498a16c7db6d4b2de200b3e0856528dfe0613c3 # v1.25.0
      submodules:
        - path: lib/micropython-lib # its makefiles insist on it
  self:
    path: icefield
    west-commands: tools/west-commands.yml
