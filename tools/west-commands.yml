west-commands:
  - file: tools/west_commands.py
    commands:
      - name: build
        class: Build
        help: build the ICEv2's SD card image, or the icefield command
      - name: flash
        class: Flash
        help: write the ICEv2's image to an SD card
      - name: run
        class: Run
        help: run a device on this machine, or the ICEv2's image in QEMU
