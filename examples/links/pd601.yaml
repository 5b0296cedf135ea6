# An SR receiver behind a PD 601 with its factory settings. through_pd601.py controls it.
devices:
  - name: pd
    model: pd601
    endpoints: ["registers=udp://127.0.0.1:7611"]

  - name: amp
    model: sr

links:
  - {a: pd.serial, b: amp.serial}
