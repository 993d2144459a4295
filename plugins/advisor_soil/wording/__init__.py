"""Every sentence, table and picture of the soil study's two reports."""
