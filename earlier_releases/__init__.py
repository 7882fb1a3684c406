"""All that is here only so that the programs and files of earlier releases go on working."""
