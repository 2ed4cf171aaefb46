"""The analyses and claims that belong to the chapter, computed from ordinary scans."""
